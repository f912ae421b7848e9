"""Share a worker's current job, step and progress with the pool, even after it hangs or dies."""

import ctypes
import mmap
import os
import time
from enum import IntEnum
from typing import Self

from premisagent.model.facts import Job
from premisagent.storage.sleep import sleep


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

    def failure_in(self, job: Job) -> str | None:
        """Return how this step ended the last worker that had the job, if it did."""
        return dict(job.failed_steps).get(self.label) if job.failed_steps else None


class Heartbeat(ctypes.Structure):
    """Numbers in shared memory. The pool sets `rate`, and the worker all the others."""

    _fields_ = (
        ("job", ctypes.c_int64),
        ("step", ctypes.c_int64),
        ("beats", ctypes.c_int64),
        ("bytes_read", ctypes.c_int64),
        ("rate", ctypes.c_int64),
    )
    _due = 0.0

    @classmethod
    def in_file(cls, descriptor: int) -> Self:
        os.ftruncate(descriptor, ctypes.sizeof(cls))
        return cls.from_buffer(mmap.mmap(descriptor, 0))

    def enter(self, step: Step) -> None:
        self.step = step
        self.beats += 1

    def count_read(self, chunk: bytes) -> None:
        """Count bytes read, and sleep for as long as they put the worker ahead of its rate."""
        self.bytes_read += len(chunk)
        self.beats += 1
        if rate := self.rate:
            # Time spent on other things earns a little credit, but never enough for a burst.
            self._due = max(self._due, time.monotonic() - 0.05) + len(chunk) / rate
            while (wait := self._due - time.monotonic()) > 0:
                sleep(min(wait, 0.2))
                self.beats += 1
