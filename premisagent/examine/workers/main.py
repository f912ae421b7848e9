"""The main loop of a worker process."""

import contextlib
import ctypes
import gc
import importlib
import os
import resource
import select
import shutil
import signal
import time
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice, takewhile
from typing import Any, cast

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.examiner import Examination
from premisagent.examine.load_engines import Engines
from premisagent.examine.read_ahead import LARGEST, ReadAhead, ReadFile
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.examine.workers.messages import Notice, Task, WarmUp, pack, unpack
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Job
from premisagent.storage.descriptors import write_all

_PR_SET_PDEATHSIG = 1
_NICENESS = 5
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_REPLY_EVERY = 0.05
_SLOW_FILE = 4 << 20
_BATCH, _QUEUED = 48, 128


def main(requests: str, replies: str, heartbeat: str, scratch: str) -> None:
    # The pool decides when a worker stops, and a worker must not outlive a pool that was killed.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # All workers wait for the one process that records their answers, so it gets a core first.
    with contextlib.suppress(OSError):
        os.nice(_NICENESS)
    try:
        _Worker(int(replies), Heartbeat.in_file(int(heartbeat)), scratch).serve(int(requests))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


class _Worker:
    def __init__(self, replies: int, heartbeat: Heartbeat, scratch: str) -> None:
        self._replies, self._heartbeat = replies, heartbeat
        self._outbox: list[Any] = []
        self._sent_at = time.monotonic()
        self._engines = Engines(heartbeat, lambda text: self._outbox.append(Notice(text)))
        self._examined = ExaminedFile(scratch)
        self._scratch = scratch
        self._batch: list[ExaminedFile] = []
        self._queue: deque[Task] = deque()
        self._answers: dict[int, object] = {}
        """By serial. A task that ends before its turn keeps its answer here until then."""
        self._read_ahead = ReadAhead()

    def serve(self, requests: int) -> None:
        buffer, queue = bytearray(), self._queue
        more = select.poll()
        more.register(requests, select.POLLIN)
        while True:
            if not queue:
                self._send()
            # Reading ahead needs to see what comes next.
            if not queue or (len(queue) < _QUEUED and more.poll(0)):
                if not (data := os.read(requests, 1 << 20)):
                    return
                buffer += data
                for message in unpack(buffer):
                    if isinstance(message, WarmUp):
                        self._warm_up(message)
                    else:
                        queue.append(message)
            batch = list(takewhile(_can_batch, islice(queue, _BATCH)))
            if len(batch) > 1:
                self._serve_batch(batch)
            elif queue:
                task = queue.popleft()
                self._finish(task, self._steps(task, self._examined))

    def _warm_up(self, what: WarmUp) -> None:
        if what.module:
            importlib.import_module(what.module)
        with contextlib.suppress(PremisAgentError):  # the first task that needs them says so
            self._engines.load(what.engines)
        self._heartbeat.enter(Step.IDLE)

    def _read(self, task: Task) -> ReadFile | None:
        """Return a small file's content. The tasks before this one are no longer in the queue."""
        if not _is_small(task):
            return None
        assert isinstance(task.request, Job)
        if task.may_read_ahead:
            self._read_ahead.expect(self._upcoming())
        found = self._read_ahead.take(task.serial, task.request)
        if task.may_read_ahead and not self._heartbeat.rate:
            self._read_ahead.open_ahead(self._upcoming(), self._show_reading)
            self._heartbeat.job = task.serial
        return found

    def _upcoming(self) -> Iterator[tuple[int, Job]]:
        for task in takewhile(lambda each: _is_small(each) and not _is_late(each), self._queue):
            yield task.serial, cast(Job, task.request)

    def _show_reading(self, serial: int) -> None:
        """Show that a task's file is being read, so that a hang is blamed on that file."""
        self._heartbeat.job = serial
        self._heartbeat.enter(Step.READ)

    def _serve_batch(self, tasks: list[Task]) -> None:
        """Take all files through each step in turn, while its code is in the processor's cache."""
        while (number := len(self._batch)) < len(tasks):
            self._batch.append(ExaminedFile(os.path.join(self._scratch, f"batch{number}")))
        started, ready = [], []
        for task, examined in zip(tasks, self._batch, strict=False):
            steps = self._steps(self._queue.popleft(), examined)
            started.append((task, steps))
            if self._advance(task, steps) and examined.siegfried and examined.size <= LARGEST:
                ready.append(examined)
        self._engines.identify_batch(ready)
        for task, steps in started:
            self._advance(task, steps)
        for task, steps in started:
            self._finish(task, steps)

    def _steps(self, task: Task, examined: ExaminedFile) -> Iterator[None]:
        """Perform a task, with the pauses of an examination, and keep its answer."""
        answer: object = None
        try:
            if not isinstance(task.request, Job):
                answer = self._engines.load(task.request)
            elif _is_late(task) and not self._read_ahead.has_started(task.serial):
                self._read_ahead.drop(task.serial)
            else:
                examination = Examination(task.request, examined, self._heartbeat, self._engines)
                answer = yield from examination.steps(partial(self._read, task))
        except PremisAgentError as error:
            answer = Notice(str(error), fatal=True)
        self._answers[task.serial] = answer

    def _advance(self, task: Task, steps: Iterator[None]) -> bool:
        """Run a task up to its next pause, and tell whether it has more to do."""
        self._heartbeat.job = task.serial
        next(steps, None)
        return task.serial not in self._answers

    def _finish(self, task: Task, steps: Iterator[None]) -> None:
        slow = isinstance(task.request, Job) and task.request.size > _SLOW_FILE
        if slow or time.monotonic() - self._sent_at > _REPLY_EVERY:
            self._send()
        while self._advance(task, steps):
            pass
        self._outbox.append(self._answers.pop(task.serial))
        self._heartbeat.enter(Step.IDLE)

    def _send(self) -> None:
        if self._outbox:
            write_all(self._replies, pack(self._outbox))
            self._outbox.clear()
            os.ftruncate(2, 0)  # only what a library prints as it crashes is of interest
        self._sent_at = time.monotonic()


def _is_small(task: Task) -> bool:
    return isinstance(task.request, Job) and task.request.size <= LARGEST


def _is_late(task: Task) -> bool:
    return task.not_after is not None and time.monotonic() > task.not_after


def _can_batch(task: Task) -> bool:
    return _is_small(task) and task.not_after is None and not cast(Job, task.request).failed_steps
