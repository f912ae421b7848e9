"""The files in which each user remembers things about collections, under `XDG_STATE_HOME`."""

import hashlib
import os

from premisagent.storage.local.durable import replace_file


def folder_for(kind: str) -> str:
    home = _named_home() or os.path.expanduser("~/.local/state")
    return os.path.join(home, "premisagent", kind)


def file_for(key: bytes, kind: str) -> str:
    return os.path.join(folder_for(kind), hashlib.sha256(key).hexdigest()[:32] + ".json")


def write(file: str, text: str) -> None:
    """Raise OSError if the user has no home of their own, as under sudo, or it is not writable."""
    if not _named_home() and os.stat(os.path.expanduser("~")).st_uid != os.geteuid():
        raise PermissionError("the home is another user's")
    os.makedirs(os.path.dirname(file), 0o700, exist_ok=True)
    replace_file(os.fsencode(file), text.encode(), 0o600)


def _named_home() -> str:
    given = os.environ.get("XDG_STATE_HOME", "")
    return given if os.path.isabs(given) else ""
