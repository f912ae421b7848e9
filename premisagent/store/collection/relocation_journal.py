"""The note, in both states, of a relocation that is under way; and the one that it leaves behind.

The records are in their new place from the moment that the new settings are written. Until then
they are in the old one. So whichever state a command finds, it can tell which of the two counts.
"""

import contextlib
import json
import os
import shlex
from dataclasses import dataclass, replace

from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.storage.local.durable import replace_file
from premisagent.storage.local.owners import open_or_make
from premisagent.store.collection.collection import Collection, remembered

JOURNAL_FILE = b"relocation.json"
MOVED_FILE = b"moved.json"


class RecordsMovedError(UsageError):
    """A flag, a configuration or the user's memory names the place where the records were."""


@dataclass(frozen=True)
class Relocation:
    old: Collection
    new: Collection

    @property
    def moves_state(self) -> bool:
        return self.old.state != self.new.state

    @property
    def moves_mirror(self) -> bool:
        return self.old.mirror != self.new.mirror

    @property
    def has_switched(self) -> bool:
        if self.moves_state and is_under_way(self.old.state) and not self.old.has_state:
            return True
        now = remembered(self.new.state) if self.is_noted_in(self.new.state) else None
        return now is not None and now.sidecar_dir == self.new.sidecar_dir

    def write(self, state: bytes, name: bytes = JOURNAL_FILE) -> None:
        replace_file(paths.absolute(state, name), self._as_json())

    def is_noted_in(self, state: bytes) -> bool:
        """No journal is trusted with a folder that does not have it too."""
        other = read(state)
        return other is not None and other._as_json() == self._as_json()

    def _as_json(self) -> bytes:
        sides = {
            name: {
                "state": os.fsdecode(side.state),
                "sidecar-dir": side.sidecar_dir and os.fsdecode(side.sidecar_dir),
            }
            for name, side in (("from", self.old), ("to", self.new))
        }
        return json.dumps({"root": os.fsdecode(self.old.root), **sides}, indent=2).encode() + b"\n"


def write_empty(state: bytes) -> None:
    """On a full disk there is still room to say that a relocation is under way, if not where to."""
    os.close(open_or_make(paths.absolute(state, JOURNAL_FILE), os.O_RDONLY, 0o644))


def is_under_way(state: bytes) -> bool:
    return os.path.lexists(paths.absolute(state, JOURNAL_FILE))


def read(state: bytes, name: bytes = JOURNAL_FILE) -> Relocation | None:
    """Return None if there is no such note, or it is empty, or it came with a copy of the state."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        with open(paths.absolute(state, name), "rb") as file:
            said = json.loads(file.read(1 << 16))
        old, new = (
            Collection(
                os.fsencode(said["root"]),
                os.fsencode(side["state"]),
                os.fsencode(side["sidecar-dir"] or "") or None,
            )
            for side in (said["from"], said["to"])
        )
        return Relocation(old, new) if state in (old.state, new.state) else None
    return None


def followed(collection: Collection, path: bytes) -> Collection | None:
    """Return the collection with the state that counts, if a relocation is under way."""
    moved = None if collection.has_state else read(collection.state, MOVED_FILE)
    relocation = read(collection.state)
    if moved and not relocation and paths.relative(path, moved.old.root) is not None:
        raise RecordsMovedError(
            f"the records of {os.fsdecode(moved.old.root)} were moved to "
            f"{os.fsdecode(moved.new.state)}; on the command line and in any configuration, give "
            f"{shlex.join(moved.new.locating_flags) or 'no --sidecar-dir or --state-dir'}. "
            "To start other records "
            f"in the old place, delete {os.fsdecode(collection.in_state(MOVED_FILE))}"
        )
    if relocation is None or paths.relative(path, relocation.old.root) is None:
        return None
    side = relocation.new if relocation.has_switched else relocation.old
    if (kept := remembered(side.state)) is None:
        raise RecordsMovedError(
            f"the records of {os.fsdecode(side.root)} are in {os.fsdecode(side.state)}, which "
            "cannot be found; mount it, and run again"
        )
    return replace(side, settings=kept.settings)
