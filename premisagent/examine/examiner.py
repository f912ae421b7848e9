"""Examine one file: digests first, then what it is, and only if it did not change meanwhile."""

import pickle
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache

from premisagent.examine.clock_tick import wait_for_clock_tick
from premisagent.examine.digests import digest
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.load_engines import Engines
from premisagent.examine.read_ahead import ReadFile, also_read
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.model.algorithms import Digests
from premisagent.model.engine_names import siegfried_among
from premisagent.model.errors import reason
from premisagent.model.facts import Extra, Facts, Job, Result, Stat, Unread
from premisagent.model.paths import split
from premisagent.model.states import State
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.interface import ArchivedError, OpenFile, OutageError

_ATTEMPTS = 3
_LARGEST_KEPT_CACHED = 1 << 30
"""A file that will be read again stays in the page cache until then, up to this size."""
_unpickled = lru_cache(maxsize=4)(pickle.loads)


@dataclass
class Examination:
    job: Job
    examined: ExaminedFile
    heartbeat: Heartbeat
    engines: Engines

    def steps(self, read: Callable[[], ReadFile | None]) -> Generator[None, None, Result]:
        """Examine the file, pausing once it has been read, and again once it has been described.

        `read` gives a small file's content, which may have been read ahead.
        """
        job, examined = self.job, self.examined
        self.engines.load(job.engines_if_same)
        facts: Facts | None
        try:
            self.heartbeat.enter(Step.READ)
            earlier = None
            if small := read():
                stat, data, started, also = small
                first, _ = digest((data,), stat.size, job.algorithms, self.heartbeat.count_read)
                is_examined = job.engines_if_same or job.inspects_recorded
                if not job.expected <= first.items():
                    earlier = (stat.stamp, first)
                elif first and (not is_examined or examined.hold(split(job.path)[1], data)):
                    facts = yield from self._describe(stat, started, first)
                    yield
                    return self._prepared(facts, also)
            for _ in range(_ATTEMPTS):
                self.heartbeat.enter(Step.READ)
                with closing(storage_at(job.root).open(job.path)) as file:
                    if facts := (yield from self._attempt(file, earlier)):
                        self.heartbeat.enter(Step.READ)
                        return self._prepared(facts, also_read(job))
        except FileNotFoundError:
            return Unread(State.MISSING, "")
        except OSError as error:
            causes = (isinstance(error, ArchivedError), isinstance(error, OutageError))
            return Unread(State.UNREADABLE, reason(error), *causes)
        finally:
            examined.release()
        return Unread(State.UNSTABLE, f"it changed during each of {_ATTEMPTS} readings")

    def _prepared(self, facts: Facts, also: bytes | None) -> Facts:
        job = self.job
        if job.prepare is None or Step.PREPARE.failure_in(job):
            return facts
        self.heartbeat.enter(Step.PREPARE)
        try:
            prepared = _unpickled(job.prepare.call)(job.path, facts, job.prepare.argument, also)
        except Exception:  # the caller does it instead, and can say what is wrong
            return facts
        return facts if prepared is None else facts.with_prepared(prepared)

    def _attempt(
        self, file: OpenFile, earlier: tuple[str, Digests] | None
    ) -> Generator[None, None, Facts | None]:
        """Return the facts, or None if the file changed. `earlier` is a reading that differed."""
        job, before = self.job, file.stat()
        trusted = wait_for_clock_tick(before)
        started = time.time_ns()
        if earlier and earlier[0] == before.stamp:
            digests: Digests | None = earlier[1]
        else:
            digests = self._read(file, before, job.engines_if_same, uncached=job.uncached)
        caution = ""
        if digests is not None and not job.expected <= digests.items():
            # This reading may yet agree with the record, so it serves either outcome.
            engines = job.engines_if_same or job.engines_if_different
            self.engines.load(job.engines_if_different)
            first, digests = digests, self._read(file, before, engines, uncached=True)
            if digests != first:
                caution = "two readings gave different bytes: check the storage and the memory"
        if digests is None:
            return None
        facts = yield from self._describe(before, started, digests)
        if (facts.identifications or facts.inspections) and file.stat().stamp != before.stamp:
            return None
        return replace(facts, stamp=facts.stamp + ("" if trusted else "?"), caution=caution)

    def _describe(self, stat: Stat, started: int, digests: Digests) -> Generator[None, None, Facts]:
        job, examined, ended = self.job, self.examined, time.time_ns()
        same = job.expected <= digests.items()
        engines = job.engines_if_same if same else job.engines_if_different
        examined.siegfried = siegfried_among(engines)
        yield
        answers, magic, extractions = self.engines.characterize(engines, job, examined)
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
            return self.engines.inspect(job, examined, facts)
        return facts

    def _read(
        self, file: OpenFile, before: Stat, engines: tuple[str, ...], *, uncached: bool
    ) -> Digests | None:
        job, examined, size = self.job, self.examined, before.size
        others_reread = "fido" in engines or Extra.ARCHIVES in job.extras or job.inspect is not None
        is_examined = bool(engines) or job.inspects_recorded

        def each_chunk(chunk: bytes) -> None:
            self.heartbeat.count_read(chunk)
            if is_examined:
                examined.feed(chunk)

        def is_read_again() -> bool:
            if not is_examined or examined.copied or size > _LARGEST_KEPT_CACHED:
                return False
            return others_reread or examined.abridger is None

        self.heartbeat.enter(Step.READ)
        if is_examined:
            abridger = self.engines.abridger(engines, size)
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
