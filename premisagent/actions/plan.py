"""What a run is to do; scan, verify, watch and import differ only in this."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from premisagent.model.checking import Verdict
from premisagent.model.lifecycle import Approval, Supplied
from premisagent.model.record import Agent, Record
from premisagent.model.settings import Prefer

if TYPE_CHECKING:
    from premisagent.profiles.profile import Profile

Seal = Callable[[Record, str], tuple[Record, Verdict | None]]
"""Gets the record and SHA-256 of each file that is as recorded; may add to it, or object."""
Progress = Callable[[int, int], None]
"""Called often, with the bytes read so far and the bytes there are to read."""


@dataclass(frozen=True, kw_only=True)
class Control:
    """How a caller follows a run and stops it."""

    stop: threading.Event = field(default_factory=threading.Event)
    progress: Progress = lambda done, total: None
    backlog: Callable[[int], None] = lambda files: None
    """Called as often, with the number of files that are still to be dealt with."""


class Gate(Protocol):
    """Lets a watcher keep a run from judging what is still in motion."""

    def holds(self, path: bytes, status: os.stat_result) -> bool:
        """Tell whether a file must not be read yet. If so, the watcher comes back to it."""

    def whereabouts(self, path: bytes, inode: str) -> bytes | None:
        """Return where a recorded file may have gone, if that place has yet to be dealt with."""

    def expects(self, path: bytes) -> bool:
        """Tell whether the watcher is going to come back to a path."""

    def later(self, path: bytes) -> None:
        """Have the watcher come back to a path."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    older_than: float | None = None
    max_time: float | None = None
    max_bytes: int | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    describes: bool = True
    """Give new files a record, and bring records up to the collection's settings."""
    checks: bool = False
    """Read recorded files although their stat is unchanged, and record each check."""
    budget: Budget = field(default_factory=Budget)
    dry_run: bool = False
    reidentify: bool = False
    on_change: Approval | None = None
    supplied: Callable[[bytes], Sequence[Supplied]] | None = None
    """The digests that a delivery claims for a path. Only such paths are due for a check."""
    gate: Gate | None = None
    reads_sidecars: bool = False
    """Compare every sidecar with the catalog's copy, although its stat is unchanged."""
    trusts_storage: bool = False
    """Take an empty folder for an emptied one, never for storage that is offline."""
    profile: "Profile | None" = None
    """To apply to new files."""
    seal: Seal | None = None
    requires_records: bool = False
    settles_trust: bool = False
    """What this run finds takes the place of a failed signature check. Other runs repeat that."""
    prefer: Prefer | None = None

    @property
    def implementer(self) -> tuple[Agent | None, str | None]:
        """The profile's implementer, and the profile's name."""
        return (self.profile.implementer, self.profile.name) if self.profile else (None, None)
