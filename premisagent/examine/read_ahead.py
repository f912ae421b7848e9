"""Read small files ahead of their turn, many at once.

On a local disk the kernel is asked to fetch them. Where even opening a file waits, threads read
them, which costs about eight times as much CPU.
"""

import contextlib
import resource
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import islice
from typing import NamedTuple

from premisagent.examine.clock_tick import is_settled
from premisagent.model.facts import Job, Stat
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.interface import OpenFile, read_start

LARGEST = 256 << 10
_WIDTH, _OPEN_AHEAD = 24, 48
_WORTH_THREADS = 0.000_5
"""Seconds that a reading takes. Below this, the threads would cost more than they save."""
_TIMED, _TIME_EVERY = 9, 8
_LARGEST_ALSO_READ = 1 << 20


class ReadFile(NamedTuple):
    """One undisturbed reading of a small file."""

    stat: Stat
    data: bytes
    started: int
    also: bytes | None


class _Opened(NamedTuple):
    file: OpenFile
    stat: Stat
    started: int


def read_small(job: Job, opened: _Opened | None = None) -> ReadFile | None:
    """Read a file, or return None if it is large, fresh or changing. Raises OSError."""
    if not (opened := opened or _open_small(job)):
        return None
    file, before, started = opened
    with contextlib.closing(file):
        data = b"".join(file.chunks(before, uncached=job.uncached, keep=lambda: False))
        if len(data) != before.size or file.stat().stamp != before.stamp:
            return None
    return ReadFile(before, data, started, also_read(job))


def _open_small(job: Job) -> _Opened | None:
    file, opened = storage_at(job.root).open(job.path), None
    try:
        stat = file.stat()
        if stat.size <= LARGEST and is_settled(stat):
            opened = _Opened(file, stat, time.time_ns())
    finally:
        if opened is None:
            file.close()
    return opened


def also_read(job: Job) -> bytes | None:
    """Return the other file that a job names, if that is there and small."""
    if job.prepare and job.prepare.also_read:
        root, path = job.prepare.also_read
        with contextlib.suppress(OSError):
            data = read_start(storage_at(root), path, _LARGEST_ALSO_READ)
            return data if len(data) < _LARGEST_ALSO_READ else None
    return None


class ReadAhead:
    """Reads a worker's small files. It uses no threads until the storage has made it wait."""

    def __init__(self) -> None:
        self._in_flight: InFlight | None = None
        self._waits: deque[float] = deque(maxlen=_TIMED)
        self._untimed, self._is_slow = 0, False
        self._started: dict[int, Future[ReadFile | None]] = {}
        self._opened: dict[int, _Opened | None] = {}
        self._for: tuple[bytes, bool] | None = None
        self._is_local = False

    def expect(self, upcoming: Iterator[tuple[int, Job]]) -> None:
        """Start on some of the jobs that come next, each under its number."""
        if self._in_flight and self._is_slow and len(self._started) <= _WIDTH:
            for number, job in upcoming:
                if len(self._started) >= 2 * _WIDTH:
                    break
                if number not in self._started and number not in self._opened:
                    self._started[number] = self._in_flight.start(read_small, job)

    def open_ahead(
        self, upcoming: Iterator[tuple[int, Job]], on_opening: Callable[[int], None]
    ) -> None:
        """Have a local disk fetch the files of the next jobs. The opening of any one may hang."""
        if self._opened or self._is_slow or not self._is_local:
            return
        for number, job in islice(upcoming, _OPEN_AHEAD):
            if (job.root, job.uncached) != self._for or number in self._started:
                break
            on_opening(number)
            self._opened[number] = None
            with contextlib.suppress(OSError):  # it is tried again in its turn
                if opened := _open_small(job):
                    self._opened[number] = opened
                    opened.file.will_read(opened.stat, uncached=job.uncached)

    def drop(self, number: int) -> None:
        """Let go of a job that is not going to be taken."""
        if opened := self._opened.pop(number, None):
            opened.file.close()

    def has_started(self, number: int) -> bool:
        return number in self._started

    def take(self, number: int, job: Job) -> ReadFile | None:
        """Wait for a job's reading, or make it now. Raises OSError."""
        if future := self._started.pop(number, None):
            return future.result()
        if self._for != (job.root, job.uncached):
            self._for = (job.root, job.uncached)
            self._waits.clear()
            self._is_local = not storage_at(job.root).is_remote()
        opened = self._opened.pop(number, None)
        self._untimed += 1
        if len(self._waits) == _TIMED and self._untimed < _TIME_EVERY:
            return read_small(job, opened)
        self._untimed = 0
        wall, before = time.monotonic(), resource.getrusage(resource.RUSAGE_THREAD)
        found = read_small(job, opened)
        wall, after = time.monotonic() - wall, resource.getrusage(resource.RUSAGE_THREAD)
        # Time in which another process had the core is no waiting for the storage.
        if after.ru_nivcsw == before.ru_nivcsw or after.ru_nvcsw > before.ru_nvcsw + 1:
            self._waits.append(wall if after.ru_nvcsw > before.ru_nvcsw else 0.0)
        self._is_slow = sum(wait > _WORTH_THREADS for wait in self._waits) > _TIMED // 2
        if self._in_flight is None and self._is_slow:
            self._in_flight = InFlight(_WIDTH)
        return found
