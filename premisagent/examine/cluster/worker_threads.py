"""Run batches on a Dask worker, on threads that each keep one worker process alive.

Dask's own threads will not do, as a worker process dies with the thread that started it.
"""

import os
import queue
import threading
import time
from contextlib import closing

from premisagent.examine.cluster.messages import Answer, Batch, WrongWorkerError, release
from premisagent.examine.cluster.same_bucket import check_bucket
from premisagent.examine.cluster.signature_copies import SignatureCopies
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.errors import PremisAgentError, reason
from premisagent.model.facts import Result
from premisagent.model.record import Agent
from premisagent.model.times import SECOND
from premisagent.storage.local import no_follow

RELEASE = release()
_IDLE_TIMEOUT = 120.0
_MOUNT_IT = "mount the same storage at the same path there"

_idle: list["_WorkerThread"] = []
_idle_lock = threading.Lock()


class RunningBatch:
    """One batch, as the Dask task and the worker thread share it."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.rate = batch, batch.rate
        self.bytes_read = 0
        self.pending_path: bytes | None = None
        """The path of a stat or an open that has yet to return."""
        self.cancelled = False
        self.finished = threading.Event()
        self.outcome: Answer | Exception | None = None

    def start(self) -> None:
        with _idle_lock:
            thread = _idle.pop() if _idle else _WorkerThread()
        thread.inbox.put(self)


class _WorkerThread:
    def __init__(self) -> None:
        self.inbox: queue.SimpleQueue[RunningBatch] = queue.SimpleQueue()
        self._pool = Pool(1)
        self._copies = SignatureCopies()
        self._run = ""
        threading.Thread(target=self._serve, name="premisagent", daemon=True).start()

    def _serve(self) -> None:
        with closing(self._copies), self._pool:
            while running := self._next():
                try:
                    running.outcome = self._run_batch(running)
                except PremisAgentError as error:
                    running.outcome = WrongWorkerError(f"cannot examine files: {error}")
                except Exception as error:  # the task that waits for this must be told
                    running.outcome = error
                if self._pool.busy:
                    self._pool.close()
                with _idle_lock:
                    _idle.append(self)
                running.finished.set()

    def _next(self) -> RunningBatch | None:
        try:
            return self.inbox.get(timeout=_IDLE_TIMEOUT)
        except queue.Empty:
            with _idle_lock:
                if self in _idle:
                    _idle.remove(self)
                    return None
        return self.inbox.get()

    def _run_batch(self, running: RunningBatch) -> Answer | None:
        batch, pool = self._copies.for_this_host(running.batch), self._pool
        self._check_software(batch)
        _check_storage(running)
        pool.time_limit, before = batch.time_limit, pool.bytes_read
        # A wall clock that is behind the coordinator's must not put the deadlines off.
        sent = time.monotonic() - max(0, time.time_ns() - batch.sent_at) / SECOND
        for each in batch.jobs:
            pool.submit(each.job, None if each.start_within is None else sent + each.start_within)
        results: dict[bytes, Result | None] = {}
        while pool.busy:
            if running.cancelled:
                return None
            pool.rate = running.rate
            results.update((job.path, result) for job, result in pool.collect(0.1))
            running.bytes_read = pool.bytes_read - before
        # Other storage may have been mounted while the files were read.
        _check_storage(running)
        return Answer(results, running.bytes_read, tuple(pool.warnings))

    def _check_software(self, batch: Batch) -> None:
        if self._run != batch.run:
            # A new worker process runs what is on disk now, not what this process imported.
            if release() != RELEASE:
                raise WrongWorkerError("has had premisagent replaced while it ran; restart it")
            self._run = batch.run
        ours = self._pool.engines(tuple(batch.engines)) if batch.engines else ()
        for here, wanted in zip(ours, batch.engines.values(), strict=True):
            if here != wanted:
                raise WrongWorkerError(
                    f"has {_in_words(here)}, and this host has {_in_words(wanted)}; "
                    "install the same on both, and restart the worker"
                )


def _check_storage(running: RunningBatch) -> None:
    for root, identity in running.batch.buckets.items():
        check_bucket(root, identity)
    devices = {}
    for theirs, probe in running.batch.probes.items():
        running.pending_path = paths.absolute(probe.root, probe.path)
        shown = os.fsdecode(running.pending_path)
        try:
            devices[theirs] = probe.device_here()
        except OSError as error:
            remedy = (
                _MOUNT_IT if error.errno in no_follow.ABSENT else "check its user and its mount"
            )
            raise WrongWorkerError(
                f"cannot open {shown} ({reason(error)}), which this host can; {remedy}"
            ) from None
        if devices[theirs] is None:
            raise WrongWorkerError(
                f"may have other storage, such as a replica or a snapshot: its {shown} "
                "is not from the same export as this host's, nor does it show this host's lock; "
                f"{_MOUNT_IT}, under the same server name or with locks that all hosts share"
            )
    for each in running.batch.jobs:
        running.pending_path = where = paths.absolute(each.job.root, each.job.path)
        try:
            status = no_follow.look(each.job.root, each.job.path)
        except OSError:  # reading it fails too, and the coordinator looks into that
            continue
        if status and status.st_dev != devices[each.device]:
            raise WrongWorkerError(
                f"has other storage mounted on the way to {os.fsdecode(where)}; {_MOUNT_IT}"
            )
    running.pending_path = None


def _in_words(engine: Agent) -> str:
    return f"{engine.name} {engine.version} ({engine.note})"
