"""Examine one file: digests first, then what it is, and only if it did not change meanwhile."""

import pickle
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache, partial

from premisagent.examine.clock_tick import wait_for_clock_tick
from premisagent.examine.digests import digest
from premisagent.examine.engines import Engines
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.read_ahead import ReadFile, also_read
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.model.algorithms import Digests
from premisagent.model.engines import siegfried_among
from premisagent.model.errors import reason
from premisagent.model.facts import (
    Extra,
    Facts,
    Job,
    Result,
    Stat,
    Unread,
)
from premisagent.model.paths import split
from premisagent.model.states import State
from premisagent.storage.interface import ArchivedError, OpenFile, OutageError
from premisagent.storage.roots import storage_at

_ATTEMPTS = 3
_LARGEST_KEPT_CACHED = 1 << 30
"""A file that will be read again stays in the page cache until then, up to this size."""


Steps = Generator[None, None, Result]


class Examiner:
    def __init__(self, heartbeat: Heartbeat, scratch: str, engines: Engines) -> None:
        self._heartbeat, self._engines = heartbeat, engines
        self._examined = ExaminedFile(scratch)

    def examine(self, job: Job, read: Callable[[], ReadFile | None] = lambda: None) -> Result:
        return run_to_end(self.steps(job, self._examined, read))

    def steps(
        self, job: Job, examined: ExaminedFile, read: Callable[[], ReadFile | None] = lambda: None
    ) -> Steps:
        """Examine a file, pausing once it has been read, and again once it has been described.

        `read` gives a small file's content, which may have been read ahead.
        """
        self._engines.load(job.engines_if_same)
        facts: Facts | None
        try:
            self._heartbeat.enter(Step.READ)
            small = read()
            first = self._digests_of(job, small) if small else None
            if small and first and job.expected <= first.items():
                is_examined = job.engines_if_same or job.inspects_recorded
                if not is_examined or examined.hold(split(job.path)[1], small.data):
                    facts = yield from self._describe(
                        job, examined, small.stat, small.started, first
                    )
                    yield
                    return self._prepared(job, facts, small.also)
                first = None
            earlier = (small.stat.stamp, first) if small and first else None
            for _ in range(_ATTEMPTS):
                self._heartbeat.enter(Step.READ)
                with closing(storage_at(job.root).open(job.path)) as file:
                    if facts := (yield from self._attempt(job, examined, file, earlier)):
                        return self._prepared(job, facts, self._also_read(job))
        except FileNotFoundError:
            return Unread(State.MISSING, "")
        except OSError as error:
            causes = (isinstance(error, ArchivedError), isinstance(error, OutageError))
            return Unread(State.UNREADABLE, reason(error), *causes)
        finally:
            examined.release()
        return Unread(State.UNSTABLE, f"it changed during each of {_ATTEMPTS} readings")

    def _digests_of(self, job: Job, small: ReadFile) -> Digests:
        return digest((small.data,), small.stat.size, job.algorithms, self._count_read)[0]

    def _count_read(self, chunk: bytes) -> None:
        self._heartbeat.count_read(len(chunk))

    def _also_read(self, job: Job) -> bytes | None:
        self._heartbeat.enter(Step.READ)
        return also_read(job)

    def _prepared(self, job: Job, facts: Facts, also: bytes | None) -> Facts:
        if job.prepare is None or Step.PREPARE.label in dict(job.failed_steps):
            return facts
        self._heartbeat.enter(Step.PREPARE)
        try:
            prepared = _unpickled(job.prepare.call)(job.path, facts, job.prepare.argument, also)
        except Exception:  # the caller does it instead, and can say what is wrong
            return facts
        return facts if prepared is None else facts.with_prepared(prepared)

    def _attempt(
        self, job: Job, examined: ExaminedFile, file: OpenFile, earlier: tuple[str, Digests] | None
    ) -> Generator[None, None, Facts | None]:
        """Return None if the file changed meanwhile. `earlier` is a reading that did not match."""
        before = file.stat()
        trusted = wait_for_clock_tick(before)
        started = time.time_ns()
        read = partial(self._read, job, examined, file, before)
        if earlier and earlier[0] == before.stamp:
            digests: Digests | None = earlier[1]
        else:
            digests = read(job.engines_if_same, uncached=job.uncached)
        caution = ""
        if digests is not None and not job.expected <= digests.items():
            # This reading may yet agree with the record, so it serves either outcome.
            engines = job.engines_if_same or job.engines_if_different
            self._engines.load(job.engines_if_different)
            first, digests = digests, read(engines, uncached=True)
            if digests != first:
                caution = "two readings gave different bytes: check the storage and the memory"
        if digests is None:
            return None
        facts = yield from self._describe(job, examined, before, started, digests)
        if (facts.identifications or facts.inspections) and file.stat().stamp != before.stamp:
            return None
        return replace(facts, stamp=facts.stamp + ("" if trusted else "?"), caution=caution)

    def _describe(
        self, job: Job, examined: ExaminedFile, stat: Stat, started: int, digests: Digests
    ) -> Generator[None, None, Facts]:
        ended = time.time_ns()
        same = job.expected <= digests.items()
        engines = job.engines_if_same if same else job.engines_if_different
        examined.siegfried = siegfried_among(engines)
        yield
        answers, magic, extractions = self._engines.characterize(engines, job, examined)
        facts = Facts(
            stamp=stat.stamp,
            size=stat.size,
            mtime=stat.mtime,
            access=stat.access,
            digests=digests,
            started=started,
            ended=ended,
            identifications=answers,
            magic=magic,
            extractions=extractions,
            extras=job.extras if answers else (),
            version=stat.version,
        )
        if job.inspect and (answers or (same and job.inspects_recorded)):
            return self._engines.inspect(job, examined, facts)
        return facts

    def _read(
        self,
        job: Job,
        examined: ExaminedFile,
        file: OpenFile,
        before: Stat,
        engines: tuple[str, ...],
        *,
        uncached: bool,
    ) -> Digests | None:
        size = before.size
        others_reread = "fido" in engines or Extra.ARCHIVES in job.extras or job.inspect is not None
        is_examined = bool(engines) or job.inspects_recorded

        def each_chunk(chunk: bytes) -> None:
            self._heartbeat.count_read(len(chunk))
            if is_examined:
                examined.feed(chunk)

        def is_read_again() -> bool:
            if not is_examined or examined.copied or size > _LARGEST_KEPT_CACHED:
                return False
            return others_reread or not examined.being_abridged

        self._heartbeat.enter(Step.READ)
        if is_examined:
            abridger = self._engines.abridger(engines, size)
            examined.begin(split(job.path)[1], size, abridger)
            if not examined.copied:
                file.will_seek()
        chunks = file.chunks(before, uncached=uncached, keep=is_read_again)
        digests, count = digest(chunks, size, job.algorithms, each_chunk)
        if count != before.size or file.stat().stamp != before.stamp:
            return None
        if is_examined:
            examined.finish_reading(file)
        return digests


def run_to_end(steps: Steps) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: Result = end.value
            return result


@lru_cache(maxsize=4)
def _unpickled(call: bytes) -> Callable[[bytes, Facts, object, bytes | None], object]:
    function: Callable[[bytes, Facts, object, bytes | None], object] = pickle.loads(call)
    return function
