"""Decide when a file has settled, for the watcher and for the runs that it starts."""

import os
import stat
import time
from collections.abc import Callable, Mapping

from premisagent.disk import paths, writers
from premisagent.model.facts import stamp_of
from premisagent.service.hints import Hint, Hints, Queue

# A writer that changes nothing for this long is not waited for any more.
_PATIENCE, _PATIENCE_IF_UNSURE = 3600.0, 600.0
_HOLLOW_GRACE = 5.0


class Stillness:
    """Looks at the disk to see whether a hinted path is ready."""

    def __init__(self, root: bytes, hints: Hints, *, local: bool) -> None:
        self._root, self.hints, self._local = root, hints, local

    def promote_next(self) -> Queue | bool:
        """Deal with one hint that is due. Return its queue if it is ready, else whether any was."""
        first = self.hints.newest_due()
        if first is None:
            return False
        path, hint = first
        try:
            status = paths.look(self._root, path)
        except OSError:  # the run will say what is wrong with it
            status = None
        if status is None or not stat.S_ISREG(status.st_mode):
            return self.hints.promote(path, None, 0, status.st_mode if status else None) or True
        stamp = stamp_of(status)
        if hint.stamp not in (None, stamp):
            self.hints.note(path, stamp=stamp)
        elif self._is_unfinished(path, hint, status):
            self.hints.postpone(path)
        else:
            return self.hints.promote(path, stamp, status.st_size, status.st_mode) or True
        return True

    def is_in_motion(self, path: bytes, status: os.stat_result) -> bool:
        if time.time() - status.st_ctime < self.hints.settle:
            return True
        hint = self.hints.waiting(path)
        return self._is_unfinished(path, hint, status) if hint else bool(self._has_writer(path))

    def _has_writer(self, path: bytes) -> bool | None:
        return writers.has_writer(self._root, path) if self._local else None

    def _is_unfinished(self, path: bytes, hint: Hint, status: os.stat_result) -> bool:
        idle = time.monotonic() - hint.since
        has_writer = self._has_writer(path)
        if has_writer:
            return idle < _PATIENCE
        if has_writer is None and hint.writing:
            return idle < _PATIENCE_IF_UNSURE
        in_grace = idle < self.hints.settle + _HOLLOW_GRACE
        return in_grace and writers.is_hollow(self._root, path, status.st_size)


class WatchGate:
    """Lets a run read what has settled, and takes back what has not."""

    def __init__(self, stillness: Stillness, batch: Mapping[bytes, Hint] | None = None) -> None:
        self._stillness, self._hints, self._batch = stillness, stillness.hints, batch or {}

    def holds(self, path: bytes, status: os.stat_result) -> bool:
        stamp, hint = stamp_of(status), self._batch.get(path)
        if (hint and hint.stamp == stamp) or not self._stillness.is_in_motion(path, status):
            return False
        self._hints.note(path, stamp=stamp)
        return True

    def whereabouts(self, path: bytes, inode: str) -> bytes | None:
        return self._hints.whereabouts(path, inode)

    def expects(self, path: bytes) -> bool:
        hint = self._hints.waiting(path) if path in self._batch else self._hints.find(path)
        return hint is not None

    def later(self, path: bytes) -> None:
        self._hints.note(path)


class DiscoveryGate(WatchGate):
    """Lets a run read nothing: it only finds files, and each then goes to the lane for its size."""

    def __init__(
        self,
        stillness: Stillness,
        batch: Mapping[bytes, Hint],
        is_backlog: Callable[[os.stat_result], bool],
    ) -> None:
        super().__init__(stillness, batch)
        self._is_backlog = is_backlog

    def holds(self, path: bytes, status: os.stat_result) -> bool:
        if not self._is_backlog(status):
            self._hints.note(path, stamp=stamp_of(status), is_backlog=bool(self._batch))
        return True
