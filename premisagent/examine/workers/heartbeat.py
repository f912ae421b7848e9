"""Share a worker's current job, step and progress with the pool, even after it hangs or dies."""

import mmap
import os
import time
from enum import IntEnum

from premisagent.storage.sleep import sleep

_JOB, _STEP, _BEATS, _BYTES, _RATE = range(5)
_SIZE = 5 * 8


class Step(IntEnum):
    IDLE = 0
    LOAD = 1
    READ = 2
    SIEGFRIED = 3
    FIDO = 4
    LIBMAGIC = 5
    EXTRACTION = 6
    UNPACKING = 7
    BATCH = 8
    VALIDATION = 9
    PROGRAM = 10
    """Waiting for a validator's program or for clamd, which have time limits of their own."""
    PREPARE = 20

    @property
    def label(self) -> str:
        return self.name.lower()


class Heartbeat:
    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None:
            descriptor = os.memfd_create("heartbeat")
            os.ftruncate(descriptor, _SIZE)
        self.descriptor = descriptor
        self._cells = memoryview(mmap.mmap(descriptor, _SIZE)).cast("q")
        self._due = 0.0

    # The worker's side.

    def begin(self, job: int) -> None:
        self._cells[_JOB] = job

    def enter(self, step: Step) -> None:
        self._cells[_STEP] = step
        self._cells[_BEATS] += 1

    @property
    def has_rate(self) -> bool:
        return bool(self._cells[_RATE])

    def count_read(self, count: int) -> None:
        """Count bytes read, and sleep for as long as they put the worker ahead of its rate."""
        self._cells[_BYTES] += count
        self._cells[_BEATS] += 1
        if rate := self._cells[_RATE]:
            # Time spent on other things earns a little credit, but never enough for a burst.
            self._due = max(self._due, time.monotonic() - 0.05) + count / rate
            while (wait := self._due - time.monotonic()) > 0:
                sleep(min(wait, 0.2))
                self._cells[_BEATS] += 1

    # The pool's side.

    def set_rate(self, rate: int) -> None:
        self._cells[_RATE] = rate

    @property
    def job(self) -> int:
        return self._cells[_JOB]

    @property
    def step(self) -> Step:
        return Step(self._cells[_STEP])

    @property
    def beats(self) -> int:
        return self._cells[_BEATS]

    @property
    def bytes_read(self) -> int:
        return self._cells[_BYTES]
