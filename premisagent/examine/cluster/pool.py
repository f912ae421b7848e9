"""Send jobs to a Dask cluster in batches, and pass on only the answers that stand up.

Whatever is in doubt, such as a file that changed meanwhile, is examined again on this host.
"""

import importlib.util
import itertools
import os
import pickle
import queue
import secrets
import time
from dataclasses import replace
from typing import NamedTuple, Self

from premisagent.examine.cluster.batches import Backlog, Item
from premisagent.examine.cluster.check_answers import audited, view
from premisagent.examine.cluster.connection import Link, Reply
from premisagent.examine.cluster.messages import Answer, Batch, Deadline, Order, WrongWorkerError
from premisagent.examine.cluster.same_storage import Witness, Witnesses
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.facts import Facts, Job, Result, Unread
from premisagent.model.record import Agent
from premisagent.model.settings import DEFAULT_TIME_LIMIT
from premisagent.model.states import State

# Enough to dwarf what a Dask task costs; little enough to share out evenly and to do again.
_BATCH_FILES = 256
# The run holds the record of each file that is out, so this bounds its memory.
_MOST_FILES_OUT = 8192
_Done = list[tuple[Job, Result | None]]


class _Sent(NamedTuple):
    items: list[Item]
    witnesses: dict[int, Witness]
    at: int


class ClusterPool:
    """Connects when the first file has to be read. Like `Pool`, it is for one thread."""

    def __init__(
        self, address: str, size: int | None, time_limit: float | None, rate: int | None
    ) -> None:
        if importlib.util.find_spec("distributed") is None:
            raise UsageError("--scheduler needs Dask; pip install 'premisagent[cluster]'")
        self._address, self._size, self._rate = address, size, rate
        self._time_limit = time_limit or DEFAULT_TIME_LIMIT
        self._here = Pool(size, time_limit)
        self.warnings = self._here.warnings
        self.failure: str | None = None
        self._link: Link | None = None
        self._witnesses = Witnesses()
        self._engines: dict[str, Agent] = {}
        self._name = f"premisagent-{secrets.token_hex(8)}"
        self._serials = itertools.count()
        self._waiting = Backlog()
        self._bytes_answered = self._files_out = self._published = 0
        self._out: dict[str, _Sent] = {}
        self._roll_call: str | None = None
        self._accusers: dict[bytes, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._link:
            self._bytes_answered += self._bytes_under_way()
            self._link.close()
        self._here.close()
        self._witnesses.close()
        self._link = self._roll_call = None
        self._waiting, self._out, self._accusers = Backlog(), {}, {}
        self._files_out = 0

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._out or self._here.busy or self.failure)

    @property
    def pending(self) -> int:
        return len(self._waiting) + self._files_out + self._here.pending

    @property
    def has_room(self) -> bool:
        return not self._waiting.fills_a_batch(self._batch_files) and self._here.has_room

    @property
    def bytes_read(self) -> int:
        return self._bytes_answered + self._bytes_under_way() + self._here.bytes_read

    def examine(self, job: Job) -> Result:
        return self._here.examine(job)

    def engines(self, names: tuple[str, ...]) -> tuple[Agent, ...]:
        """Return this host's engines, which every worker must have too."""
        if unknown := tuple(name for name in names if name not in self._engines):
            with Pool(1) as pool:
                self._engines.update(zip(unknown, pool.engines(unknown), strict=True))
        return tuple(self._engines[name] for name in names)

    def submit(self, job: Job, not_after: float | None = None) -> None:
        if (seen := view(job)) is None:
            self._here.submit(job, not_after)
            return
        self._waiting.add(Item(job, not_after, seen))
        self._dispatch(partial=False)

    def collect(self, timeout: float) -> _Done:
        """A caller that is willing to wait has no more to submit, so the rest goes out as it is."""
        self._dispatch(partial=timeout > 0)
        self._share_rate()
        done = self._second_opinions(0 if self._out else timeout) if self._here.busy else []
        if self._link and self._out and not self.failure:
            try:
                reply = self._link.replies.get(timeout=0 if done else timeout)
            except queue.Empty:
                self.failure = self._link.failure
            else:
                done += self._receive(reply)
                self._dispatch(partial=False)
        return done

    @property
    def _readers(self) -> int:
        slots = max(1, self._link.slots if self._link else 0)
        return min(slots, self._size or slots)

    @property
    def _window(self) -> int:
        """A second batch for each slot keeps it busy while the first one's answer travels."""
        return min(self._size or _MOST_FILES_OUT, 2 * self._readers)

    @property
    def _batch_files(self) -> int:
        return max(1, min(_BATCH_FILES, _MOST_FILES_OUT // self._window))

    def _bytes_under_way(self) -> int:
        return sum(self._link.progress.get(key, 0) for key in self._out) if self._link else 0

    def _dispatch(self, *, partial: bool) -> None:
        while self._waiting and (partial or self._waiting.fills_a_batch(self._batch_files)):
            if self.failure or self._roll_call or len(self._out) >= self._window:
                return
            items, witnesses = self._next_batch()
            if not items:
                continue
            key, first = f"{self._name}-{next(self._serials)}", self._link is None
            link = self._link = self._link or Link(self._address)
            batch, now = self._batch(items, witnesses), time.time_ns()
            if first:
                # A wrong worker is named at once, and not only if a batch happens to reach it.
                self._waiting.put_back(items)
                items, self._roll_call = [], key
                link.call_roll(key, pickle.dumps(replace(batch, orders=())))
            else:
                link.progress[key] = 0
                link.send(key, pickle.dumps(batch, pickle.HIGHEST_PROTOCOL))
            self._out[key] = _Sent(items, witnesses, now)
            self._files_out += len(items)

    def _next_batch(self) -> tuple[list[Item], dict[int, Witness]]:
        items: list[Item] = []
        witnesses: dict[int, Witness] = {}
        for item in self._waiting.take(self._batch_files):
            job, not_after, seen = item
            witness = witnesses.get(seen.device)
            if witness := witness or self._witnesses.on(seen.device, job.root, job.path):
                witnesses[seen.device] = witness
                items.append(item)
            else:
                self._here.submit(job, not_after)
        return items, witnesses

    def _batch(self, items: list[Item], witnesses: dict[int, Witness]) -> Batch:
        jobs = [item.job for item in items]
        names = sorted({name for j in jobs for name in j.engines_if_same + j.engines_if_different})
        engines = dict(zip(names, self.engines(tuple(names)), strict=True))
        orders = tuple(Order(job, seen.device, _portable(by)) for job, by, seen in items)
        share = self._rate and max(1, self._rate // (self._readers + self._here.busy))
        return Batch(orders, witnesses, engines, self._time_limit, share, self._name)

    def _share_rate(self) -> None:
        """Let the last few long batches have the shares of the slots that have fallen idle."""
        if self._rate:
            readers = min(self._readers, len(self._out)) + self._here.busy
            self._here.rate = share = max(1, self._rate // max(1, readers))
            if self._link and share != self._published:
                self._link.publish(self._name, share)
                self._published = share

    def _receive(self, reply: Reply) -> _Done:
        assert self._link is not None
        sent = self._out.pop(reply.key)
        self._files_out -= len(sent.items)
        self._roll_call = None
        so_far = self._link.progress.pop(reply.key, 0)
        if not isinstance(reply.content, bytes):
            self._bytes_answered += so_far
            # A witness that was moved or deleted meanwhile is no fault of the worker's.
            if reply.content and all(self._witnesses.stands(*w) for w in sent.witnesses.items()):
                self.failure = f"the worker {reply.worker} {reply.content}"
            self._waiting.put_back(sent.items)
            return []
        answer: Answer = pickle.loads(reply.content)
        self._bytes_answered += max(so_far, answer.bytes_read)
        self.warnings.update({f"worker {reply.worker}: {text}": None for text in answer.warnings})
        try:
            return self._audit(sent, answer, reply.worker)
        except WrongWorkerError as error:
            self.failure = f"the worker {reply.worker} {error}"
            return []

    def _audit(self, sent: _Sent, answer: Answer, worker: str) -> _Done:
        done: _Done = []
        for job, _, seen in sent.items:
            result = answer.results[job.path]
            if result is None:
                done.append((job, None))
            elif facts := audited(job, seen, result, sent.at):
                done.append((job, facts))
            else:
                self._here.submit(job)
                if isinstance(result, Unread) and result.state is State.UNREADABLE:
                    where = os.fsdecode(paths.absolute(job.root, job.path))
                    self._accusers[job.path] = (
                        f"the worker {worker} cannot read {where} ({result.detail}), which this "
                        "host can; check its user and its mount"
                    )
        return done

    def _second_opinions(self, timeout: float) -> _Done:
        done = self._here.collect(timeout)
        for job, result in done:
            complaint = self._accusers.pop(job.path, None)
            if complaint and isinstance(result, Facts):
                self.failure = complaint
        return done


def _portable(not_after: float | None) -> Deadline | None:
    if not_after is None:
        return None
    left = not_after - time.monotonic()
    return Deadline(time.time() + left, left)
