"""Send jobs to a Dask cluster in batches, and pass on only the answers that pass the checks.

Whatever is in doubt, such as a file that changed meanwhile, is examined again on this host.
"""

import contextlib
import importlib.util
import itertools
import os
import pickle
import queue
import secrets
import time
from dataclasses import replace
from typing import NamedTuple

from premisagent.examine.cluster.batches import JobQueue, QueuedJob
from premisagent.examine.cluster.check_answers import NO_DEVICE, checked_facts, local_stat
from premisagent.examine.cluster.connection import Connection, Reply
from premisagent.examine.cluster.messages import Answer, Batch, RemoteJob, WrongWorkerError
from premisagent.examine.cluster.same_bucket import bucket_identity
from premisagent.examine.cluster.same_storage import ProbeFile, ProbeFiles
from premisagent.examine.identify.signature_files import read_signature_file
from premisagent.examine.workers.interface import Workers
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.engine_names import signatures_of
from premisagent.model.errors import UsageError
from premisagent.model.facts import Facts, Job, Result, Unread
from premisagent.model.record import Agent
from premisagent.model.settings import DEFAULT_TIME_LIMIT
from premisagent.model.states import State

# Enough to dwarf what a Dask task costs; little enough to share out evenly and to do again.
_BATCH_FILES = 256
# The run holds the record of each file in flight, so this bounds its memory.
_MOST_FILES_IN_FLIGHT = 8192
_Done = list[tuple[Job, Result | None]]


class _Sent(NamedTuple):
    items: list[QueuedJob]
    batch: Batch


class ClusterPool(Workers):
    """Workers on a cluster, for one thread. It connects when the first file has to be read."""

    def __init__(
        self, address: str, size: int | None, time_limit: float | None, rate: int | None
    ) -> None:
        if importlib.util.find_spec("distributed") is None:
            raise UsageError("--scheduler needs Dask; pip install 'premisagent[cluster]'")
        self._address, self._size, self._rate = address, size, rate
        self._time_limit = time_limit or DEFAULT_TIME_LIMIT
        self._local = Pool(size, time_limit)
        self.warnings, self.sequential = self._local.warnings, self._local.sequential
        self._connection: Connection | None = None
        self._probes = ProbeFiles()
        self._buckets: dict[bytes, int] = {}
        self._engines: dict[str, Agent] = {}
        self._signature_files: dict[str, bytes] = {}
        self._name = f"premisagent-{secrets.token_hex(8)}"
        self._serials = itertools.count()
        self._waiting = JobQueue()
        self._bytes_answered = self._published = 0
        self._in_flight: dict[str, _Sent] = {}
        self._worker_check: str | None = None
        self._remote_read_errors: dict[bytes, str] = {}

    def close(self) -> None:
        if self._connection:
            self._bytes_answered += self._bytes_under_way()
            self._connection.close()
        self._local.close()
        self._probes.close()
        self._connection = self._worker_check = None
        self._waiting, self._in_flight, self._remote_read_errors = JobQueue(), {}, {}

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._in_flight or self._local.busy or self.failure)

    @property
    def pending(self) -> int:
        in_flight = sum(len(sent.items) for sent in self._in_flight.values())
        return len(self._waiting) + in_flight + self._local.pending

    @property
    def has_room(self) -> bool:
        return not self._waiting.fills_a_batch(self._batch_files) and self._local.has_room

    @property
    def bytes_read(self) -> int:
        return self._bytes_answered + self._bytes_under_way() + self._local.bytes_read

    def examine(self, job: Job) -> Result:
        return self._local.examine(job)

    def engines(self, names: tuple[str, ...]) -> tuple[Agent, ...]:
        """Return this host's engines, which every worker must have too."""
        if unknown := tuple(name for name in names if name not in self._engines):
            with Pool(1) as pool:
                self._engines.update(zip(unknown, pool.engines(unknown), strict=True))
        return tuple(self._engines[name] for name in names)

    def warm_up(self, files: int, engines: tuple[str, ...], module: str) -> None:
        """Do nothing, as the cluster's workers are already running."""

    def submit(self, job: Job, not_after: float | None = None) -> None:
        if (stat := local_stat(job)) is None:
            self._local.submit(job, not_after)
            return
        self._waiting.add(QueuedJob(job, not_after, stat))
        self._dispatch(partial=False)

    def collect(self, timeout: float) -> _Done:
        """Return finished jobs. A caller that waits has no more to submit, so the rest goes out."""
        self._dispatch(partial=timeout > 0)
        self._share_rate()
        done = self._collect_local(0 if self._in_flight else timeout) if self._local.busy else []
        if self._connection and self._in_flight and not self.failure:
            try:
                reply = self._connection.replies.get(timeout=0 if done else timeout)
            except queue.Empty:
                self.failure = self._connection.failure
            else:
                done += self._receive(reply)
                self._dispatch(partial=False)
        return done

    @property
    def _readers(self) -> int:
        slots = max(1, self._connection.slots if self._connection else 0)
        return min(slots, self._size or slots)

    @property
    def _window(self) -> int:
        """How many batches may be out. A second keeps a slot busy while an answer travels."""
        return min(self._size or _MOST_FILES_IN_FLIGHT, 2 * self._readers)

    @property
    def _batch_files(self) -> int:
        return max(1, min(_BATCH_FILES, _MOST_FILES_IN_FLIGHT // self._window))

    def _bytes_under_way(self) -> int:
        progress = self._connection.progress if self._connection else {}
        return sum(progress.get(key, 0) for key in self._in_flight)

    def _dispatch(self, *, partial: bool) -> None:
        while self._waiting and (partial or self._waiting.fills_a_batch(self._batch_files)):
            if self.failure or self._worker_check or len(self._in_flight) >= self._window:
                return
            items, probes = self._next_batch()
            if not items:
                continue
            key, first = f"{self._name}-{next(self._serials)}", self._connection is None
            connection = self._connection = self._connection or Connection(self._address)
            batch = self._batch(items, probes)
            if first:
                # A wrong worker is named at once, and not only if a batch happens to reach it.
                self._waiting.put_back(items)
                items, self._worker_check = [], key
                connection.check_workers(key, pickle.dumps(replace(batch, jobs=())))
            else:
                connection.progress[key] = 0
                connection.send(key, pickle.dumps(batch, pickle.HIGHEST_PROTOCOL))
            self._in_flight[key] = _Sent(items, batch)

    def _next_batch(self) -> tuple[list[QueuedJob], dict[int, ProbeFile]]:
        items: list[QueuedJob] = []
        probes: dict[int, ProbeFile] = {}
        for item in self._waiting.take(self._batch_files):
            job, not_after, stat = item
            probe = probes.get(stat.device)
            if stat.device == NO_DEVICE and self._can_list(job.root):
                items.append(item)
            elif probe := probe or self._probes.for_device(stat.device, job.root, job.path):
                probes[stat.device] = probe
                items.append(item)
            else:
                self._local.submit(job, not_after)
        return items, probes

    def _can_list(self, bucket: bytes) -> bool:
        if bucket not in self._buckets:
            with contextlib.suppress(OSError):
                self._buckets[bucket] = bucket_identity(bucket)
        return bucket in self._buckets

    def _batch(self, items: list[QueuedJob], probes: dict[int, ProbeFile]) -> Batch:
        jobs = [item.job for item in items]
        names = sorted({name for j in jobs for name in j.engines_if_same + j.engines_if_different})
        engines = dict(zip(names, self.engines(tuple(names)), strict=True))
        share = self._rate and max(1, self._rate // (self._readers + self._local.busy))
        for path in {signatures_of(name) for name in names} - {"", *self._signature_files}:
            self._signature_files[path] = read_signature_file(path).data
        now = time.monotonic()
        remote = tuple(
            RemoteJob(job, stat.device, None if by is None else by - now) for job, by, stat in items
        )
        how = (self._signature_files, self._time_limit, share, self._name)
        return Batch(remote, probes, self._buckets, engines, *how, time.time_ns())

    def _share_rate(self) -> None:
        """Let the last few long batches have the shares of the slots that have fallen idle."""
        if self._rate:
            readers = min(self._readers, len(self._in_flight)) + self._local.busy
            self._local.rate = share = max(1, self._rate // max(1, readers))
            if self._connection and share != self._published:
                self._connection.publish(self._name, share)
                self._published = share

    def _receive(self, reply: Reply) -> _Done:
        assert self._connection is not None
        sent = self._in_flight.pop(reply.key)
        self._worker_check = None
        so_far = self._connection.progress.pop(reply.key, 0)
        if not isinstance(reply.content, bytes):
            self._bytes_answered += so_far
            # A probe file that was moved or deleted meanwhile is no fault of the worker's.
            if reply.content and all(self._probes.is_valid(*w) for w in sent.batch.probes.items()):
                self.failure = f"the worker {reply.worker} {reply.content}"
            self._waiting.put_back(sent.items)
            return []
        answer: Answer = pickle.loads(reply.content)
        self._bytes_answered += max(so_far, answer.bytes_read)
        self.warnings.update({f"worker {reply.worker}: {text}": None for text in answer.warnings})
        try:
            return self._check_answer(sent, answer, reply.worker)
        except WrongWorkerError as error:
            self.failure = f"the worker {reply.worker} {error}"
            return []

    def _check_answer(self, sent: _Sent, answer: Answer, worker: str) -> _Done:
        done: _Done = []
        for job, _, stat in sent.items:
            result = answer.results[job.path]
            if result is None:
                done.append((job, None))
            elif facts := checked_facts(job, stat, result, sent.batch.sent_at):
                done.append((job, facts))
            else:
                self._local.submit(job)
                if isinstance(result, Unread) and result.state is State.UNREADABLE:
                    where = os.fsdecode(paths.absolute(job.root, job.path))
                    self._remote_read_errors[job.path] = (
                        f"the worker {worker} cannot read {where} ({result.detail}), which this "
                        "host can; check its "
                        + ("credentials" if stat.device == NO_DEVICE else "user and its mount")
                    )
        return done

    def _collect_local(self, timeout: float) -> _Done:
        done = self._local.collect(timeout)
        for job, result in done:
            complaint = self._remote_read_errors.pop(job.path, None)
            if complaint and isinstance(result, Facts):
                self.failure = complaint
        return done
