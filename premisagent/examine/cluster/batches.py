"""Queue the jobs that have yet to be sent, and cut them into batches."""

from collections import deque
from typing import NamedTuple

from premisagent.examine.cluster.check_answers import LocalStat
from premisagent.model.facts import Job

_BATCH_BYTES = 64 << 20


class QueuedJob(NamedTuple):
    job: Job
    not_after: float | None
    stat_here: LocalStat


class JobQueue:
    def __init__(self) -> None:
        self._items: deque[QueuedJob] = deque()
        self._bytes = 0

    def __len__(self) -> int:
        return len(self._items)

    def add(self, item: QueuedJob) -> None:
        self._items.append(item)
        self._bytes += item.job.size

    def put_back(self, items: list[QueuedJob]) -> None:
        self._items.extendleft(reversed(items))
        self._bytes += sum(item.job.size for item in items)

    def fills_a_batch(self, files: int) -> bool:
        return self._bytes >= _BATCH_BYTES or len(self._items) >= files

    def take(self, files: int) -> list[QueuedJob]:
        """Return the next batch. A file too large for one goes alone."""
        taken: list[QueuedJob] = []
        size = 0
        while self._items and len(taken) < files:
            if taken and size + self._items[0].job.size > _BATCH_BYTES:
                break
            taken.append(self._items.popleft())
            size += taken[-1].job.size
        self._bytes -= size
        return taken
