"""Wait until a file has settled: it is still, and no process has it open for writing."""

import time
from collections.abc import Callable, Mapping

from premisagent.model.facts import Stat
from premisagent.model.times import SECOND
from premisagent.service.watch.hints import Hint, Hints, Queue
from premisagent.storage.local import writers
from premisagent.store.collection.collection import Collection

# A writer that changes nothing for this long is not waited for any more.
_LONGEST_WAIT, _LONGEST_WAIT_IF_UNSURE = 3600.0, 600.0
_PREALLOCATED_GRACE = 5.0


class SettleCheck:
    """Looks at the disk to see whether a hinted path is ready."""

    def __init__(
        self, collection: Collection, hints: Hints, *, local: bool, skip_offline: bool = False
    ) -> None:
        self._root, self._storage = collection.root, collection.storage
        self.hints, self._local, self._skip_offline = hints, local, skip_offline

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
        return writers.has_writer(self._root, path) if self._local else None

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
        return in_grace and writers.is_preallocated(self._root, path, stat.size)


class WatchGate:
    """Lets a run read what has settled, and takes back what has not."""

    needs_fresh_stat = True

    def __init__(
        self, settle_check: SettleCheck, batch: Mapping[bytes, Hint] | None = None
    ) -> None:
        self._settle_check, self._hints, self._batch = settle_check, settle_check.hints, batch or {}

    def holds(self, path: bytes, stat: Stat) -> bool:
        stamp, hint = stat.stamp, self._batch.get(path)
        if (hint and hint.stamp == stamp) or not self._settle_check.is_unsettled(path, stat):
            return False
        self._hints.note(path, stamp=stamp)
        return True

    def moved_to(self, path: bytes, inode: str) -> bytes | None:
        return self._hints.moved_to(path, inode)

    def expects(self, path: bytes) -> bool:
        hint = self._hints.waiting(path) if path in self._batch else self._hints.find(path)
        return hint is not None

    def later(self, path: bytes) -> None:
        self._hints.note(path)


class DiscoveryGate(WatchGate):
    """Lets a run read nothing: it only finds files, and each then goes to the lane for its size."""

    def __init__(
        self,
        settle_check: SettleCheck,
        batch: Mapping[bytes, Hint],
        is_backlog: Callable[[Stat], bool],
    ) -> None:
        super().__init__(settle_check, batch)
        self._is_backlog = is_backlog

    def holds(self, path: bytes, stat: Stat) -> bool:
        if not self._is_backlog(stat):
            self._hints.note(path, stamp=stat.stamp, is_backlog=bool(self._batch))
        return True
