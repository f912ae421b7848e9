"""Remember, for each user, where each root's state is kept.

That lets a command find a state without its flag, and notice one that is gone. It is only a
memory: where it cannot be written or read, all else works as before.
"""

import contextlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from premisagent.model import paths
from premisagent.storage.case_and_unicode import folded, respelled
from premisagent.storage.local import no_follow
from premisagent.storage.local.mounts import Mounts
from premisagent.store.collection.collection import Collection
from premisagent.store.locate import user_memory
from premisagent.store.locate.user_memory import file_for, folder_for

# Apart, since only those kept elsewhere are ever searched, and there are few of them.
_IN_ROOT, _ELSEWHERE = "in-root", "elsewhere"


@dataclass(frozen=True)
class KnownRoot:
    root: str
    state: str
    sidecar_dir: str | None
    identity: str
    """Of the root, which a rename keeps; empty if the file system has no such thing."""
    mount: str
    """The mount point that the state was on."""
    holder: int
    """The inode of the folder that the user named for the state."""

    @property
    def collection(self) -> Collection:
        sidecar_dir = os.fsencode(self.sidecar_dir) if self.sidecar_dir else None
        return Collection(os.fsencode(self.root), os.fsencode(self.state), sidecar_dir)

    @property
    def file(self) -> str:
        kind = _IN_ROOT if self.collection.keeps_state_in_root else _ELSEWHERE
        return file_for(self.collection.root, kind)

    @property
    def is_in_place(self) -> bool:
        """Tell whether the root's path still leads to the folder that it did."""
        return _identity(self.collection.root) == self.identity

    @property
    def looks_unmounted(self) -> bool:
        """Tell whether the state's storage is away, or an empty folder has taken its place."""
        if os.fsencode(self.mount) not in Mounts().kinds:
            return True
        with contextlib.suppress(OSError):
            holder = _holder(self.collection)
            return not os.listdir(holder) and os.stat(holder).st_ino != self.holder
        return False


def known_root(root: bytes) -> KnownRoot | None:
    return _read(file_for(root, _ELSEWHERE)) or _read(file_for(root, _IN_ROOT))


def kept_elsewhere() -> Iterator[KnownRoot]:
    folder = folder_for(_ELSEWHERE)
    with contextlib.suppress(OSError):
        names = sorted(name for name in os.listdir(folder) if name.endswith(".json"))
        yield from filter(None, (_read(os.path.join(folder, name)) for name in names))


def holding(folders: list[bytes]) -> tuple[bytes, KnownRoot] | None:
    """Return the first of some folders that is a root with its state elsewhere, even renamed."""
    known = list(kept_elsewhere())
    for folder in folders if known else ():
        identity = _identity(folder)
        named = (each for each in known if _is_named(os.fsencode(each.root), folder))
        renamed = (each for each in known if identity and each.identity == identity)
        if found := next(named, None) or next(renamed, None):
            return folder, found
    return None


def remember(collection: Collection) -> None:
    with contextlib.suppress(OSError):
        mounts = (
            each for each in Mounts().kinds if paths.relative(collection.state, each) is not None
        )
        now = KnownRoot(
            os.fsdecode(collection.root),
            os.fsdecode(collection.state),
            os.fsdecode(collection.sidecar_dir) if collection.sidecar_dir else None,
            _identity(collection.root),
            os.fsdecode(max(mounts, key=len, default=b"/")),
            os.stat(_holder(collection)).st_ino,
        )
        if known_root(collection.root) != now:
            user_memory.write(now.file, json.dumps(asdict(now), indent=2))
            forget(collection.root, but_for=now.file)  # only now, so that a crash leaves one


def forget(root: bytes, but_for: str = "") -> None:
    for file in {file_for(root, _IN_ROOT), file_for(root, _ELSEWHERE)} - {but_for}:
        with contextlib.suppress(OSError):
            os.unlink(file)


def _is_named(root: bytes, folder: bytes) -> bool:
    return root == folder or (folded(root) == folded(folder) and respelled(root) == folder)


def _read(path: str) -> KnownRoot | None:
    try:
        with open(path, "rb") as file:
            said = json.loads(file.read(1 << 16))
        texts = [str(said[key]) for key in ("root", "state", "identity", "mount")]
        sidecar_dir = str(said["sidecar_dir"]) if said["sidecar_dir"] else None
        return KnownRoot(texts[0], texts[1], sidecar_dir, texts[2], texts[3], int(said["holder"]))
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _holder(collection: Collection) -> bytes:
    in_sidecar_dir = os.path.dirname(collection.state) == collection.sidecar_dir
    return os.path.dirname(collection.state) if in_sidecar_dir else collection.state


def _identity(folder: bytes) -> str:
    with contextlib.suppress(OSError):
        if born := no_follow.birth_time(folder, b""):
            return f"{os.stat(folder).st_ino} {born}"
    return ""
