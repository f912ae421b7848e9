"""The main loop of a worker process."""

import contextlib
import ctypes
import os
import resource
import shutil
import signal
import time
from itertools import groupby
from typing import Any

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.examiner import Examiner, Steps, run_to_end
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.examine.workers.messages import Notice, Task, pack, unpack
from premisagent.model.engines import siegfried_among
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Job
from premisagent.storage.descriptors import write_all

_PR_SET_PDEATHSIG = 1
_NICENESS = 5
_REPLY_EVERY = 0.05
_SLOW_FILE = 4 << 20
_LARGEST_BATCHED, _BATCH = 256 << 10, 24


def main(requests: str, replies: str, heartbeat: str, scratch: str) -> None:
    # The pool decides when a worker stops, and a worker must not outlive a pool that was killed.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # All workers wait for the one process that records their answers, so it gets a core first.
    with contextlib.suppress(OSError):
        os.nice(_NICENESS)
    try:
        _Worker(int(replies), Heartbeat(int(heartbeat)), scratch).serve(int(requests))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


class _Worker:
    def __init__(self, replies: int, heartbeat: Heartbeat, scratch: str) -> None:
        self._replies, self._heartbeat = replies, heartbeat
        self._outbox: list[Any] = []
        self._sent_at = time.monotonic()
        self._examiner = Examiner(
            heartbeat, scratch, lambda text: self._outbox.append(Notice(text))
        )
        self._scratch = scratch
        self._batch: list[ExaminedFile] = []

    def serve(self, requests: int) -> None:
        buffer = bytearray()
        while data := os.read(requests, 1 << 20):
            buffer += data
            for batched, run in groupby(unpack(buffer), _can_batch):
                tasks = list(run)
                if batched and len(tasks) > 1:
                    for start in range(0, len(tasks), _BATCH):
                        self._serve_batch(tasks[start : start + _BATCH])
                else:
                    for task in tasks:
                        self._serve(task)
            self._send()

    def _serve(self, task: Task, started: Steps | None = None) -> None:
        slow = isinstance(task.request, Job) and task.request.size > _SLOW_FILE
        if slow or time.monotonic() - self._sent_at > _REPLY_EVERY:
            self._send()
        self._heartbeat.begin(task.serial)
        self._outbox.append(self._perform(task, started))
        self._heartbeat.enter(Step.IDLE)

    def _serve_batch(self, tasks: list[Task]) -> None:
        while (number := len(self._batch)) < len(tasks):
            self._batch.append(ExaminedFile(os.path.join(self._scratch, f"batch{number}")))
        started: dict[int, Steps] = {}
        ready = []
        for task, examined in zip(tasks, self._batch, strict=False):
            assert isinstance(task.request, Job)
            self._heartbeat.begin(task.serial)
            steps = self._examiner.steps(task.request, examined)
            # A file that cannot be read, or an engine that cannot load, is reported in its turn.
            with contextlib.suppress(StopIteration, PremisAgentError):
                next(steps)
                started[task.serial] = steps
                if examined.size <= _LARGEST_BATCHED:
                    ready.append(examined)
        self._examiner.identify_batch(ready)
        for task in tasks:
            self._serve(task, started.get(task.serial))

    def _perform(self, task: Task, started: Steps | None) -> object:
        try:
            if started:
                return run_to_end(started)
            if not isinstance(task.request, Job):
                return self._examiner.load(task.request)
            if task.not_after is not None and time.monotonic() > task.not_after:
                return None
            return self._examiner.examine(task.request)
        except PremisAgentError as error:
            return Notice(str(error), fatal=True)

    def _send(self) -> None:
        if self._outbox:
            write_all(self._replies, pack(self._outbox))
            self._outbox.clear()
            os.ftruncate(2, 0)  # only what a library prints as it crashes is of interest
        self._sent_at = time.monotonic()


def _can_batch(task: Task) -> bool:
    job = task.request
    return (
        isinstance(job, Job)
        and job.size <= _LARGEST_BATCHED
        and siegfried_among(job.engines_if_same) is not None
        and not job.failed_steps
        and task.not_after is None
    )
