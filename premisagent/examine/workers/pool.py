"""Run jobs in worker processes, where a crash or a hang costs one step of one file.

An 88 µs job costs 99 µs of CPU in all here, and 456 in pebble 5.2 (121 in chunks of 256). pebble's
time-out is for a whole task, so it ends a long read that makes progress just as it ends a hung one.
"""

import itertools
import os
import select
import time
from collections import deque
from dataclasses import replace
from typing import Any, cast

from premisagent.examine.workers.heartbeat import Step
from premisagent.examine.workers.interface import Workers
from premisagent.examine.workers.messages import Notice, Task, WarmUp
from premisagent.examine.workers.process import WorkerProcess
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Job, Result, Unread
from premisagent.model.quantities import duration_in_words
from premisagent.model.record import Agent
from premisagent.model.settings import DEFAULT_TIME_LIMIT
from premisagent.model.states import State

# Enough to keep a worker busy while records are committed; little enough to share out evenly.
_MOST_TASKS, _MOST_BYTES = 1536, 32 << 20
_BACKED_UP_TASKS, _BACKED_UP_BYTES = 64, 8 << 20
_FILES_FOR_A_WORKER = 200
_SLOWEST_PARSER = 5 << 20
"""Bytes a second: a step's time limit grows with the file's size at this rate."""
_TIME_TO_LOAD = 120.0


class Pool(Workers):
    """Workers on this host. One that fails is replaced, so `failure` is always None.

    Use a pool from one thread, which must outlive it: workers die with their parent thread.
    """

    def __init__(
        self, size: int | None = None, time_limit: float | None = None, rate: int | None = None
    ) -> None:
        self._size = size or len(os.sched_getaffinity(0))
        self.sequential = size == 1
        self.time_limit = time_limit or DEFAULT_TIME_LIMIT
        self.rate = rate
        self.warnings = {}
        self._workers: list[WorkerProcess] = []
        self._waiting: deque[Task] = deque()
        self._done: list[tuple[Any, Any]] = []
        self._crashed_once: set[int] = set()
        self._serials = itertools.count(1)
        self._bytes_of_stopped = 0
        self._polled_at = time.monotonic()

    def close(self) -> None:
        """Stop the workers and drop their work. The pool can be used again."""
        for worker in list(self._workers):
            self._stop(worker)
        self._waiting.clear()
        self._done.clear()
        self._crashed_once.clear()

    @property
    def busy(self) -> bool:
        return bool(self._done or self.pending)

    @property
    def pending(self) -> int:
        return len(self._waiting) + sum(len(worker.tasks) for worker in self._workers)

    @property
    def has_room(self) -> bool:
        return not self._waiting

    @property
    def bytes_read(self) -> int:
        return self._bytes_of_stopped + sum(worker.heartbeat.bytes_read for worker in self._workers)

    def warm_up(self, files: int, engines: tuple[str, ...], module: str) -> None:
        while len(self._workers) < min(self._size, files // _FILES_FOR_A_WORKER):
            self._workers.append(WorkerProcess())
            self._workers[-1].warm_up(WarmUp(engines, module))

    def submit(self, job: Job, not_after: float | None = None) -> None:
        self._waiting.append(Task(next(self._serials), job, not_after, not self.sequential))
        self._assign()

    def collect(self, timeout: float) -> list[tuple[Job, Result | None]]:
        """Return finished jobs; None stands for one that was not started in time."""
        self._poll(timeout)
        done, self._done = self._done, []
        return done

    def examine(self, job: Job) -> Result:
        """Examine one file on an idle pool, and wait."""
        return cast(Result, self._call(job))

    def engines(self, names: tuple[str, ...]) -> tuple[Agent, ...]:
        """Load engines on an idle pool, and return their versions and signature releases."""
        return cast(tuple[Agent, ...], self._call(names))

    def _call(self, request: Job | tuple[str, ...]) -> Any:
        self._waiting.append(Task(next(self._serials), request))
        while not self._done:
            self._poll(0.2)
        return self._done.pop()[1]

    def _assign(self) -> None:
        while self._waiting:
            worker = min(self._workers, key=_load, default=None)
            if worker is None or (len(self._workers) < self._size and _is_backed_up(worker)):
                worker = WorkerProcess()
                self._workers.append(worker)
            elif _load(worker) >= 1:
                return
            worker.give(self._waiting.popleft())

    def _poll(self, timeout: float) -> None:
        self._assign()
        busy = sum(bool(worker.tasks) for worker in self._workers) or 1
        poller = select.poll()
        for worker in self._workers:
            worker.heartbeat.rate = max(1, self.rate // busy) if self.rate else 0
            poller.register(worker.replies, select.POLLIN)
            if worker.send():
                poller.register(worker.requests, select.POLLOUT)
        poller.poll(timeout * 1000)
        # Time in which this process was itself suspended is not held against a worker.
        now = time.monotonic()
        elapsed, self._polled_at = min(now - self._polled_at, 1.0), now
        for worker in list(self._workers):
            messages = worker.receive()
            if messages is None:
                self._replace(worker, f"crashed ({worker.cause_of_death()})", hung=False)
                continue
            self._handle(worker, messages)
            if limit := self._exceeded_limit(worker, elapsed):
                self._replace(worker, f"gave no answer in {duration_in_words(limit)}", hung=True)
        self._assign()

    def _handle(self, worker: WorkerProcess, messages: list[Any]) -> None:
        for message in messages:
            if not isinstance(message, Notice):
                task = worker.answered()
                self._crashed_once.discard(task.serial)
                self._done.append((task.request, message))
            elif message.fatal:
                raise PremisAgentError(message.text)
            else:
                self.warnings[message.text] = None

    def _exceeded_limit(self, worker: WorkerProcess, elapsed: float) -> float | None:
        """Return the time limit, if the worker has been silent for longer."""
        if worker.heartbeat.beats != worker.beats_seen or not worker.tasks:
            worker.beats_seen, worker.silent_for = worker.heartbeat.beats, 0.0
            return None
        worker.silent_for += elapsed
        step, request = Step(worker.heartbeat.step), _current_task(worker).request
        if step in (Step.IDLE, Step.LOAD) or not isinstance(request, Job):
            limit = _TIME_TO_LOAD
        elif step is Step.READ:
            limit = self.time_limit
        else:
            limit = self.time_limit + request.size / _SLOWEST_PARSER
        return limit if worker.silent_for > limit else None

    def _replace(self, worker: WorkerProcess, failure: str, *, hung: bool) -> None:
        self._stop(worker)
        if not worker.tasks:
            return
        step, current = Step(worker.heartbeat.step), _current_task(worker)
        if step is Step.BATCH:  # no one file can be blamed, so each is tried again by itself
            self._waiting.extendleft(
                _without_step(task, step, failure) for task in reversed(worker.tasks)
            )
            return
        # A first death may have had nothing to do with the file, so the file gets a second try.
        if not hung and current.serial not in self._crashed_once:
            self._crashed_once.add(current.serial)
            retry = [current]
        elif step in (Step.IDLE, Step.LOAD) or not isinstance(current.request, Job):
            raise PremisAgentError(f"a worker process cannot start: it {failure}")
        elif step is Step.READ:
            self._crashed_once.discard(current.serial)
            self._done.append((current.request, Unread(State.UNREADABLE, f"reading it {failure}")))
            retry = []
        else:
            self._crashed_once.discard(current.serial)
            retry = [_without_step(current, step, failure)]
        others = [task for task in worker.tasks if task is not current]
        self._waiting.extendleft(reversed(retry + others))

    def _stop(self, worker: WorkerProcess) -> None:
        self._workers.remove(worker)
        worker.stop()
        self._bytes_of_stopped += worker.heartbeat.bytes_read


def _without_step(task: Task, step: Step, failure: str) -> Task:
    if not isinstance(task.request, Job):
        return task
    failed = (*task.request.failed_steps, (step.label, f"{step.label} {failure}"))
    return task._replace(request=replace(task.request, failed_steps=failed))


def _load(worker: WorkerProcess) -> float:
    return max(len(worker.tasks) / _MOST_TASKS, worker.bytes_queued / _MOST_BYTES)


def _is_backed_up(worker: WorkerProcess) -> bool:
    many = len(worker.tasks) >= _BACKED_UP_TASKS
    return many or worker.bytes_queued >= _BACKED_UP_BYTES


def _current_task(worker: WorkerProcess) -> Task:
    serial = worker.heartbeat.job
    return next((task for task in worker.tasks if task.serial == serial), worker.tasks[0])
