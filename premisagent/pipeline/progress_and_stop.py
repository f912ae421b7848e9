"""How a caller follows a run, holds it back from some files, and stops it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from premisagent.model.facts import Stat


@dataclass(frozen=True, kw_only=True)
class Control:
    stop: threading.Event = field(default_factory=threading.Event)
    progress: Callable[[int, int], None] = lambda done, total: None
    """Called often, with the bytes read so far and the bytes there are to read."""
    backlog: Callable[[int], None] = lambda files: None
    """Called as often, with the number of files that are still to be dealt with."""


class Gate(Protocol):
    """Lets a watcher keep a run from judging what is still being written or moved."""

    needs_fresh_stat: bool = False
    """What the walk saw will not do for `holds`."""

    def holds(self, path: bytes, stat: Stat) -> bool:
        """Tell whether a file must not be read yet. If so, the watcher comes back to it."""
        return False

    def moved_to(self, path: bytes, inode: str) -> bytes | None:
        """Return where a recorded file may have gone, if that place has yet to be dealt with."""
        return None

    def expects(self, path: bytes) -> bool:
        """Tell whether the watcher is going to come back to a path."""
        return False

    def later(self, path: bytes) -> None:
        """Have the watcher come back to a path."""
        raise AssertionError("only a path that was held back is left for later")


class OpenGate(Gate):
    """Holds nothing back, for a run that no watcher is behind."""
