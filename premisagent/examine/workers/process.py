"""One worker process, as the pool sees it."""

import contextlib
import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import deque
from pathlib import Path
from typing import Any

from premisagent.examine.workers.heartbeat import Heartbeat
from premisagent.examine.workers.messages import Task, WarmUp, pack, unpack
from premisagent.model.facts import Job
from premisagent.storage.sleep import sleep

# Not multiprocessing's spawn, which would import the caller's main script again.
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from premisagent.examine.workers.main import main; main(*sys.argv[2:])"
)
# One core for each worker, fewer garbage collections, and little idle address space.
_TUNING = {"GOMAXPROCS": "1", "GOGC": "400", "GOMEMLIMIT": "144MiB", "MALLOC_ARENA_MAX": "1"}
_PIPE_SIZE = 1 << 20


class WorkerProcess:
    def __init__(self) -> None:
        heartbeat = os.memfd_create("heartbeat")
        self.heartbeat = Heartbeat.in_file(heartbeat)
        self.tasks: deque[Task] = deque()
        """Given to the worker and not yet answered, in order."""
        self.bytes_queued = 0
        self.beats_seen = 0
        self.silent_for = 0.0
        self._unsent: list[Task] = []
        self._outgoing, self._incoming = bytearray(), bytearray()
        self._scratch = tempfile.mkdtemp(prefix="premisagent-")
        self._stderr = os.memfd_create("stderr")
        fcntl.fcntl(self._stderr, fcntl.F_SETFL, os.O_APPEND)
        their_requests, self.requests = os.pipe()
        self.replies, their_replies = os.pipe()
        for end in (self.requests, self.replies):
            os.set_blocking(end, False)
            with contextlib.suppress(OSError):
                fcntl.fcntl(end, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
        shared = (their_requests, their_replies, heartbeat)
        # The working folder may be a delivery from a stranger, so it is not searched for modules.
        search = [*filter(None, sys.path), str(Path(__file__).parents[3])]
        arguments = [json.dumps(search), *map(str, shared), self._scratch]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self._stderr,
            pass_fds=shared,
            env=os.environ | _TUNING,
            process_group=0,
        )
        for descriptor in shared:
            os.close(descriptor)

    def give(self, task: Task) -> None:
        self.tasks.append(task)
        self._unsent.append(task)
        self.bytes_queued += _size(task)

    def warm_up(self, what: WarmUp) -> None:
        self._outgoing += pack([what])
        self.send()

    def answered(self) -> Task:
        task = self.tasks.popleft()
        self.bytes_queued -= _size(task)
        return task

    def send(self) -> bool:
        """Write what the pipe takes without blocking; return whether more is waiting."""
        if self._unsent:
            self._outgoing += pack(self._unsent)
            self._unsent.clear()
        if self._outgoing:
            # A broken pipe means that the worker died, which `receive` reports.
            with contextlib.suppress(BlockingIOError, BrokenPipeError):
                del self._outgoing[: os.write(self.requests, self._outgoing)]
        return bool(self._outgoing)

    def receive(self) -> list[Any] | None:
        """Return the messages that have arrived, or None if the worker has died."""
        try:
            data = os.read(self.replies, _PIPE_SIZE)
        except BlockingIOError:
            return []
        self._incoming += data
        return unpack(self._incoming) if data else None

    def cause_of_death(self) -> str:
        self._wait_for_end()
        code = self._process.returncode or 0
        ending = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        lines = os.pread(self._stderr, 1 << 16, 0).decode(errors="replace").strip().splitlines()
        # Python gives the cause in its last line, Go and C in their first.
        cause = lines[-1:] if lines and lines[0].startswith("Traceback") else lines[:1]
        return "; ".join([str(ending), *cause])

    def _wait_for_end(self) -> None:
        """Wait for the process to end, for about a second at most."""
        for step in range(45):
            if self._process.poll() is not None:
                return
            sleep(0.001 * step)

    def stop(self) -> None:
        self._process.kill()
        # A process stuck in a read of dead storage cannot die until the read returns.
        self._wait_for_end()
        for descriptor in (self.requests, self.replies, self._stderr):
            os.close(descriptor)
        shutil.rmtree(self._scratch, ignore_errors=True)


def _size(task: Task) -> int:
    """Return the work in a task, as the bytes that could be hashed in the same time."""
    job = task.request
    if not isinstance(job, Job):
        return 0
    return job.size * 4 + (1 << 20) if job.inspect else job.size
