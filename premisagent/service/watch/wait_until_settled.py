"""Wait until a file has settled: it is still, and no process has it open for writing."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from premisagent.model.facts import Stat
from premisagent.model.settings import Options
from premisagent.model.times import SECOND
from premisagent.service.watch.hints import Hint, Hints, Queue
from premisagent.storage.local import open_for_writing
from premisagent.storage.local.mounts import Mounts
from premisagent.store.collection.collection import Collection

# A writer that changes nothing for this long is not waited for any more.
_LONGEST_WAIT, _LONGEST_WAIT_IF_UNSURE = 3600.0, 600.0
_PREALLOCATED_GRACE = 5.0


class SettleCheck:
    """Looks at the disk to see whether a hinted path is ready."""

    def __init__(self, collection: Collection, top: bytes, hints: Hints, options: Options) -> None:
        self._root, self._storage, self.hints = collection.root, collection.storage, hints
        self._local, self._skip_offline = Mounts().all_local(top), options.skip_offline

    def promote_next(self) -> Queue | bool:
        """Deal with one hint that is due. Return its queue if it is ready, else whether any was."""
        first = self.hints.newest_due()
        if first is None:
            return False
        path, hint = first
        try:
            stat = self._storage.stat(path)
        except OSError:  # the run will say what is wrong with it
            stat = None
        if stat is None or not stat.is_file:
            return self.hints.promote(path, None, 0, stat.kind if stat else None) or True
        stamp = stat.stamp
        if hint.stamp not in (None, stamp):
            self.hints.note(path, stamp=stamp)
        elif self._is_unfinished(path, hint, stat):
            self.hints.postpone(path)
        else:
            return self.hints.promote(path, stamp, stat.size, stat.kind) or True
        return True

    def is_unsettled(self, path: bytes, stat: Stat) -> bool:
        if time.time() - stat.ctime / SECOND < self.hints.settle:
            return True
        hint = self.hints.waiting(path)
        return self._is_unfinished(path, hint, stat) if hint else bool(self._has_writer(path))

    def _has_writer(self, path: bytes) -> bool | None:
        return open_for_writing.has_writer(self._root, path) if self._local else None

    def _is_unfinished(self, path: bytes, hint: Hint, stat: Stat) -> bool:
        if self._skip_offline and stat.is_stub:  # even opening it may recall it
            return False
        idle = time.monotonic() - hint.since
        has_writer = self._has_writer(path)
        if has_writer:
            return idle < _LONGEST_WAIT
        if has_writer is None and hint.writing:
            return idle < _LONGEST_WAIT_IF_UNSURE
        in_grace = idle < self.hints.settle + _PREALLOCATED_GRACE
        return in_grace and open_for_writing.is_preallocated(self._root, path, stat.size)


@dataclass
class WatchGate:
    """Lets a run read what has settled, and takes back what has not."""

    settle_check: SettleCheck
    batch: Mapping[bytes, Hint] = field(default_factory=dict)
    needs_fresh_stat = True

    def holds(self, path: bytes, stat: Stat) -> bool:
        stamp, hint = stat.stamp, self.batch.get(path)
        if (hint and hint.stamp == stamp) or not self.settle_check.is_unsettled(path, stat):
            return False
        self.settle_check.hints.note(path, stamp=stamp)
        return True

    def moved_to(self, path: bytes, inode: str) -> bytes | None:
        return self.settle_check.hints.moved_to(path, inode)

    def expects(self, path: bytes) -> bool:
        hints = self.settle_check.hints
        return (hints.waiting(path) if path in self.batch else hints.find(path)) is not None

    def later(self, path: bytes) -> None:
        self.settle_check.hints.note(path)


@dataclass
class DiscoveryGate(WatchGate):
    """Lets a run read nothing: it only finds files, and each then goes to the lane for its size."""

    backlog_before: Callable[[], float] = lambda: float("-inf")
    """Files that last changed before this time are left to the scan of everything."""

    def holds(self, path: bytes, stat: Stat) -> bool:
        if stat.ctime / SECOND >= self.backlog_before():
            self.settle_check.hints.note(path, stamp=stat.stamp, is_backlog=bool(self.batch))
        return True
