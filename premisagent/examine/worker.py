"""The main loop of a worker process."""

import ctypes
import os
import resource
import shutil
import signal
import time
from typing import Any

from premisagent.disk.durable import write_all
from premisagent.examine.examiner import Examiner
from premisagent.examine.pulse import Pulse, Step
from premisagent.examine.wire import Notice, Task, pack, unpack
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Job

_PR_SET_PDEATHSIG = 1
_REPLY_EVERY = 0.05
_SLOW_FILE = 4 << 20


def main(requests: str, replies: str, pulse: str, scratch: str) -> None:
    # The pool decides when a worker stops, and a worker must not outlive a pool that was killed.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        _Worker(int(replies), Pulse(int(pulse)), scratch).serve(int(requests))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


class _Worker:
    def __init__(self, replies: int, pulse: Pulse, scratch: str) -> None:
        self._replies, self._pulse = replies, pulse
        self._outbox: list[Any] = []
        self._sent_at = time.monotonic()
        self._examiner = Examiner(pulse, scratch, lambda text: self._outbox.append(Notice(text)))

    def serve(self, requests: int) -> None:
        buffer = bytearray()
        while data := os.read(requests, 1 << 20):
            buffer += data
            for task in unpack(buffer):
                slow = isinstance(task.request, Job) and task.request.size > _SLOW_FILE
                if slow or time.monotonic() - self._sent_at > _REPLY_EVERY:
                    self._send()
                self._pulse.begin(task.serial)
                self._outbox.append(self._perform(task))
                self._pulse.enter(Step.IDLE)
            self._send()

    def _perform(self, task: Task) -> object:
        try:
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
            os.ftruncate(2, 0)  # only the last words of a dying library are of interest
        self._sent_at = time.monotonic()
