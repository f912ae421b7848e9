"""Read small files ahead of their turn, many at once, while the storage makes each one wait."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import NamedTuple

from premisagent.model.facts import Job, Stat
from premisagent.storage.in_flight import InFlight
from premisagent.storage.interface import read_start
from premisagent.storage.roots import storage_at

LARGEST = 256 << 10
_WIDTH = 24
_WORTH_THREADS = 0.000_25
"""Seconds of waiting for each file. Below this, the threads would cost more than they save."""
_LARGEST_ALSO_READ = 1 << 20


class ReadFile(NamedTuple):
    """One undisturbed reading of a small file."""

    stat: Stat
    data: bytes
    started: int
    also: bytes | None


def read_small(job: Job, is_settled: Callable[[Stat], bool]) -> ReadFile | None:
    """Return None if the file needs more care: it is large, fresh or changing. Raises OSError."""
    with contextlib.closing(storage_at(job.root).open(job.path)) as file:
        before = file.stat()
        if before.size > LARGEST or not is_settled(before):
            return None
        started = time.time_ns()
        data = b"".join(file.chunks(before, uncached=job.uncached, keep=lambda: False))
        if len(data) != before.size or file.stat().stamp != before.stamp:
            return None
    return ReadFile(before, data, started, also_read(job))


def also_read(job: Job) -> bytes | None:
    """Return the other file that a job names, if that is there and small."""
    if job.prepare and job.prepare.also_read:
        root, path = job.prepare.also_read
        with contextlib.suppress(OSError):
            data = read_start(storage_at(root), path, _LARGEST_ALSO_READ)
            return data if len(data) < _LARGEST_ALSO_READ else None
    return None


class ReadAhead:
    """Reads in turn until it has seen the storage make it wait, and from then on with threads."""

    def __init__(self, is_settled: Callable[[Stat], bool]) -> None:
        self._is_settled = is_settled
        self._in_flight: InFlight | None = None
        self._waits: deque[float] = deque(maxlen=9)
        self._started: dict[int, Future[ReadFile | None]] = {}
        self._for: tuple[bytes, bool] | None = None

    def expect(self, upcoming: Iterator[tuple[int, Job]]) -> None:
        """Start on some of the jobs that come next, each under its number."""
        if self._in_flight and self._is_slow and len(self._started) <= _WIDTH:
            for number, job in upcoming:
                if len(self._started) >= 2 * _WIDTH:
                    break
                if number not in self._started:
                    self._started[number] = self._in_flight.start(read_small, job, self._is_settled)

    def has_started(self, number: int) -> bool:
        return number in self._started

    def take(self, number: int, job: Job) -> ReadFile | None:
        """Wait for a job's reading, or make it now. Raises OSError."""
        if future := self._started.pop(number, None):
            return future.result()
        if self._for != (job.root, job.uncached):
            self._for = (job.root, job.uncached)
            self._waits.clear()
        wall, busy = time.monotonic(), time.thread_time()
        found = read_small(job, self._is_settled)
        self._waits.append(time.monotonic() - wall - (time.thread_time() - busy))
        if self._in_flight is None and self._is_slow:
            self._in_flight = InFlight(_WIDTH)
        return found

    @property
    def _is_slow(self) -> bool:
        """By the median, as any one reading may have lost its core for a while."""
        return len(self._waits) > 4 and sorted(self._waits)[len(self._waits) // 2] > _WORTH_THREADS
