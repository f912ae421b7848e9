"""The paths that a watcher has heard of, from the first hint until a lane has dealt with them."""

import heapq
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

from premisagent.model import paths
from premisagent.model.facts import Kind

MOST_HINTS = 100_000
_BATCH_FILES, _BATCH_BYTES = 256, 32 << 20
_LONGEST_UNSETTLED = 600.0


class Queue(Enum):
    """Each has a lane of its own, so that nothing waits behind slower work."""

    SMALL = auto()
    MEDIUM = auto()
    LARGE = auto()
    FOLDERS = auto()
    RENAMED_FOLDERS = auto()


@dataclass(slots=True)
class Hint:
    due: float = 0.0
    since: float = field(default_factory=time.monotonic)
    """When it was last known to change."""
    stamp: str | None = None
    inode: str = ""
    size: int = 0
    writing: bool = False
    """It was written to, and has not been closed since."""
    is_backlog: bool = False
    """It was found in a folder, not heard of, so it says nothing about what is newest."""
    renamed_from: tuple[bytes, ...] = ()
    """For a folder: its earlier paths, which are looked at only once it has been."""


def queue_for(hint: Hint, kind: Kind | None) -> Queue:
    if hint.renamed_from:
        return Queue.RENAMED_FOLDERS
    if kind in (None, Kind.FOLDER):
        return Queue.FOLDERS
    if hint.size < 16 << 20:
        return Queue.SMALL
    return Queue.MEDIUM if hint.size < 1 << 30 else Queue.LARGE


def _urgency(item: tuple[bytes, Hint]) -> float:
    return 0.0 if item[1].is_backlog else item[1].due


class Hints:
    """Safe to use from any thread. Past `MOST_HINTS`, the oldest give way to a rescan."""

    def __init__(self, settle: float, wake: Callable[[], None]) -> None:
        self.settle = settle
        self.overflowed = False
        self._wake = wake
        self._lock = threading.RLock()
        self._settling: OrderedDict[bytes, Hint] = OrderedDict()
        self._due: OrderedDict[bytes, Hint] = OrderedDict()
        self._ready: dict[Queue, OrderedDict[bytes, Hint]] = {q: OrderedDict() for q in Queue}
        self._active: dict[bytes, Hint] = {}
        self._stages = (self._settling, self._due, *self._ready.values())
        self._by_inode: dict[str, bytes] = {}
        self._renamed: dict[bytes, bytes] = {}

    def __len__(self) -> int:
        return len(self._active) + sum(map(len, self._stages))

    def note(
        self,
        path: bytes,
        *,
        writing: bool | None = None,
        stamp: str | None = None,
        renamed_from: bytes | None = None,
        is_backlog: bool = False,
    ) -> None:
        """Start a path's settle time again, unless `stamp` shows that nothing is new."""
        with self._lock:
            known = self.find(path)
            if stamp and known and known.stamp == stamp:
                return
            if is_backlog and known and known.stamp is None:
                self._file_under_inode(path, known, stamp)
                return
            hint = self._withdraw(path) or Hint()
            hint.since, hint.stamp = time.monotonic(), stamp
            hint.is_backlog = is_backlog
            hint.writing = hint.writing if writing is None else writing
            if renamed_from is not None:
                hint.renamed_from += (renamed_from,)
                self._renamed[renamed_from] = path
            self._file_under_inode(path, hint, stamp)
            self.defer(path, hint)

    def defer(self, path: bytes, hint: Hint) -> None:
        with self._lock:
            hint.due = time.monotonic() + max(self.settle, 0.05)
            if not self._settling:
                self._wake()
            self._settling.setdefault(path, hint)
            self._make_room()

    def next_due(self) -> float | None:
        with self._lock:
            return 0.0 if self._due else next((hint.due for hint in self._settling.values()), None)

    def newest_due(self) -> tuple[bytes, Hint] | None:
        """Return a hint whose time has come. It stays until `promote` or `postpone` takes it."""
        with self._lock:
            while self._settling and next(iter(self._settling.values())).due <= time.monotonic():
                path, hint = self._settling.popitem(last=False)
                self._due[path] = hint
                self._due.move_to_end(path, last=not hint.is_backlog)
            return next(reversed(self._due.items()), None)

    def postpone(self, path: bytes) -> None:
        with self._lock:
            if hint := self._due.pop(path, None):
                self.defer(path, hint)

    def promote(self, path: bytes, stamp: str | None, size: int, kind: Kind | None) -> Queue | None:
        """Queue a settled path, unless it has stirred again since `newest_due`."""
        with self._lock:
            hint = self._due.get(path)
            if hint is None:
                return None
            if path in self._active:
                self.postpone(path)
                return None
            del self._due[path]
            hint.stamp, hint.size = stamp, size
            self._file_under_inode(path, hint, stamp)
            queue = queue_for(hint, kind)
            self._ready[queue][path] = hint
            return queue

    def take(self, queue: Queue) -> dict[bytes, Hint]:
        """Return a batch, newest first, so that a new file does not wait behind a backlog."""
        batch: dict[bytes, Hint] = {}
        room = _BATCH_BYTES
        with self._lock:
            ready = self._ready[queue]
            for path, hint in heapq.nlargest(_BATCH_FILES, ready.items(), key=_urgency):
                if room <= 0:
                    break
                batch[path] = ready.pop(path)
                room -= hint.size
            self._active.update(batch)
        return batch

    def done(self, batch: Iterable[bytes]) -> None:
        with self._lock:
            for path in batch:
                self._drop(path, self._active.pop(path))

    def find(self, path: bytes) -> Hint | None:
        with self._lock:
            return self.waiting(path) or self._active.get(path)

    def waiting(self, path: bytes) -> Hint | None:
        with self._lock:
            return next((stage[path] for stage in self._stages if path in stage), None)

    def moved_to(self, path: bytes, inode: str) -> bytes | None:
        with self._lock:
            for step in paths.descent(path) if self._renamed else ():
                if step in self._renamed:
                    return self._renamed[step]
            there = self._by_inode.get(inode)
            hint = self.find(there) if there and there != path else None
            # The number of a deleted file's inode may have gone to one that never settles.
            fresh = hint and time.monotonic() - hint.since < _LONGEST_UNSETTLED
            return there if fresh or (hint and there in self._active) else None

    def _file_under_inode(self, path: bytes, hint: Hint, stamp: str | None) -> None:
        if stamp:
            if self._by_inode.get(hint.inode) == path:
                del self._by_inode[hint.inode]
            hint.inode = stamp.partition(" ")[0]
            self._by_inode[hint.inode] = path

    def _withdraw(self, path: bytes) -> Hint | None:
        return next((stage.pop(path) for stage in self._stages if path in stage), None)

    def _drop(self, path: bytes, hint: Hint) -> None:
        successor = self.waiting(path)
        if self._by_inode.get(hint.inode) == path and not (
            successor and successor.inode == hint.inode
        ):
            del self._by_inode[hint.inode]
        for earlier in hint.renamed_from:
            self._renamed.pop(earlier, None)
            self.note(earlier)

    def _make_room(self) -> None:
        if len(self) > MOST_HINTS:
            self.overflowed = True
            fullest = max(self._stages, key=len)
            self._drop(*fullest.popitem(last=False))
