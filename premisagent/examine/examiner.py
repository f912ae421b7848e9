"""Examine one file: digests first, then what it is, and only if it did not change meanwhile."""

import pickle
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Protocol

from premisagent.examine.digests import digest
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.identify import libmagic
from premisagent.examine.read_ahead import ReadFile, also_read
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.examine.workers.memory_limit import limit_memory
from premisagent.examine.workers.sleep import sleep
from premisagent.model.algorithms import Digests
from premisagent.model.engines import kind_of, siegfried_among, signatures_of
from premisagent.model.errors import PremisAgentError, reason
from premisagent.model.facts import (
    Extra,
    Extraction,
    Facts,
    Identification,
    Job,
    Magic,
    Match,
    Result,
    Stat,
    Unread,
)
from premisagent.model.paths import split
from premisagent.model.record import Agent
from premisagent.model.states import State
from premisagent.model.text import readable
from premisagent.model.times import SECOND
from premisagent.storage.interface import OpenFile
from premisagent.storage.roots import storage_at

if TYPE_CHECKING:
    from premisagent.examine.extract.choose import Extractors
    from premisagent.examine.identify.siegfried import Siegfried

_ATTEMPTS = 3
_FINE_TICK = SECOND // 50
_COARSE_TICK = 2 * SECOND
_LARGEST_KEPT_CACHED = 1 << 30
"""A file that will be read again stays in the page cache until then, up to this size."""


Steps = Generator[None, None, Result]


class Engine(Protocol):
    agent: Agent

    def identify(self, examined: ExaminedFile) -> tuple[list[Match], list[str]]: ...


class Examiner:
    def __init__(self, heartbeat: Heartbeat, scratch: str, warn: Callable[[str], None]) -> None:
        self._heartbeat, self._warn = heartbeat, warn
        self._examined = ExaminedFile(scratch)
        self._engines: dict[str, Engine] = {}
        self._siegfrieds: dict[str, Siegfried] = {}

    def load(self, names: tuple[str, ...]) -> tuple[Agent, ...]:
        """Make engines ready, outside any file's time and memory limits."""
        for name in names:
            if name not in self._engines:
                self._heartbeat.enter(Step.LOAD)
                self._load(name)
        return tuple(self._engines[name].agent for name in names)

    def examine(self, job: Job, read: Callable[[], ReadFile | None] = lambda: None) -> Result:
        return run_to_end(self.steps(job, self._examined, read))

    def identify_batch(self, batch: list[ExaminedFile]) -> None:
        """Identify files that have been read in one call, which is cheaper than one for each."""
        self._heartbeat.enter(Step.BATCH)
        for name, siegfried in self._siegfrieds.items():
            if its_own := [each for each in batch if each.siegfried == name]:
                siegfried.identify_batch(its_own)

    def steps(
        self, job: Job, examined: ExaminedFile, read: Callable[[], ReadFile | None] = lambda: None
    ) -> Steps:
        """Examine a file, pausing whenever it has been read and is about to be identified.

        `read` gives a small file's content, which may have been read ahead.
        """
        self.load(job.engines_if_same)
        facts: Facts | None
        try:
            self._heartbeat.enter(Step.READ)
            small = read()
            first = self._digests_of(job, small) if small else None
            if small and first and job.expected <= first.items():
                if not job.engines_if_same or examined.hold(split(job.path)[1], small.data):
                    facts = yield from self._describe(
                        job, examined, small.stat, small.started, first
                    )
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
            return Unread(State.UNREADABLE, reason(error))
        finally:
            examined.release()
        return Unread(State.UNSTABLE, f"it changed during each of {_ATTEMPTS} readings")

    # What only some jobs need is loaded late: a verification needs none of it.

    @cached_property
    def _libmagic(self) -> libmagic.Libmagic | None:
        self._heartbeat.enter(Step.LOAD)
        try:
            return libmagic.Libmagic()
        except ImportError:
            self._warn(libmagic.UNAVAILABLE)
            return None

    @cached_property
    def _extractors(self) -> "Extractors":
        from premisagent.examine.extract.choose import Extractors

        return Extractors(self._warn)

    def _load(self, name: str) -> None:
        try:
            if name == "fido":
                from premisagent.examine.identify.fido import Fido

                self._engines[name] = Fido()
            else:
                from premisagent.examine.identify.siegfried import Siegfried

                self._engines[name] = self._siegfrieds[name] = Siegfried(signatures_of(name))
        except PremisAgentError:
            raise
        except Exception as error:
            message = (
                f"the {kind_of(name)} engine cannot be loaded ({error}); reinstall premisagent"
            )
            raise PremisAgentError(message) from error
        limit_memory()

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
        trusted = _wait_for_clock_tick(before)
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
            self.load(job.engines_if_different)
            first, digests = digests, read(engines, uncached=True)
            if digests != first:
                caution = "two readings gave different bytes: check the storage and the memory"
        if digests is None:
            return None
        facts = yield from self._describe(job, examined, before, started, digests)
        if facts.identifications and file.stat().stamp != before.stamp:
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
        answers = tuple(self._identify(name, job, examined) for name in engines)
        magic = self._ask_libmagic(answers, job, examined) if answers else None
        extractions = (
            tuple(self._extract(engines[0], answers, magic, job, examined)) if answers else ()
        )
        return Facts(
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
        )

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
        others_reread = "fido" in engines or Extra.ARCHIVES in job.extras

        def each_chunk(chunk: bytes) -> None:
            self._heartbeat.count_read(len(chunk))
            if engines:
                examined.feed(chunk)

        def is_read_again() -> bool:
            if not engines or examined.copied or size > _LARGEST_KEPT_CACHED:
                return False
            return others_reread or not examined.being_abridged

        self._heartbeat.enter(Step.READ)
        if engines:
            name = siegfried_among(engines)
            abridger = self._siegfrieds[name].abridger(size) if name else None
            examined.begin(split(job.path)[1], size, abridger)
        chunks = file.chunks(before, uncached=uncached, keep=is_read_again)
        digests, count = digest(chunks, size, job.algorithms, each_chunk)
        if count != before.size or file.stat().stamp != before.stamp:
            return None
        if engines:
            examined.finish(file.fileno())
        return digests

    def _identify(self, name: str, job: Job, examined: ExaminedFile) -> Identification:
        engine, started, name = self._engines[name], time.time_ns(), kind_of(name)
        failure = dict(job.failed_steps).get(name)
        if failure is None:
            self._heartbeat.enter(Step[name.upper()])
            try:
                matches, complaints = engine.identify(examined)
            except Exception as error:  # whatever a file does to an engine costs only this step
                from premisagent.examine.extract.failures import cause

                failure = f"{name} failed: {cause(error)}"
            else:
                return Identification(
                    engine.agent, started, time.time_ns(), tuple(matches), tuple(complaints)
                )
        return Identification(engine.agent, started, time.time_ns(), (), (failure,), failed=True)

    def _extract(
        self,
        first_engine: str,
        answers: tuple[Identification, ...],
        magic: Magic | None,
        job: Job,
        examined: ExaminedFile,
    ) -> Iterator[Extraction]:
        matches = [match for answer in answers for match in answer.matches]
        failures = dict(job.failed_steps)
        if Extra.PROPERTIES in job.extras:
            self._heartbeat.enter(Step.LOAD)
            from premisagent.examine.extract.choose import run

            for extractor in self._extractors.choose(examined, matches, magic):
                self._heartbeat.enter(Step.EXTRACTION)
                if found := run(extractor, examined, failures.get(Step.EXTRACTION.label)):
                    yield found
        if Extra.ARCHIVES not in job.extras:
            return
        from premisagent.examine.archives.kinds import archive_kind
        from premisagent.examine.archives.members import Unpacking

        if kind := archive_kind(examined, matches):
            engine = self._engines[first_engine]
            beat = partial(self._heartbeat.enter, Step.UNPACKING)
            beat()
            unpacking = Unpacking(
                examined, job.algorithms, lambda inner: engine.identify(inner)[0], beat
            )
            yield unpacking.run(
                kind, readable(split(job.path)[1]), failures.get(Step.UNPACKING.label)
            )

    def _ask_libmagic(
        self, answers: tuple[Identification, ...], job: Job, examined: ExaminedFile
    ) -> Magic | None:
        matches = [match for answer in answers for match in answer.matches]
        if any(match.mime for match in matches) or self._libmagic is None:
            return None
        if Step.LIBMAGIC.label in dict(job.failed_steps):
            return None
        self._heartbeat.enter(Step.LIBMAGIC)
        try:
            return self._libmagic.guess(examined, with_label=not matches)
        except Exception:  # it only adds a label; the record is whole without one
            return None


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


def is_settled(stat: Stat) -> bool:
    """Tell whether any further write must change the file's ctime.

    A write in the same tick of the file system's clock as the last one leaves stat as it was.
    """
    return stat.ctime + _tick_of(stat) <= time.time_ns()


def _tick_of(stat: Stat) -> int:
    return _COARSE_TICK if stat.ctime % SECOND == 0 else _FINE_TICK


def _wait_for_clock_tick(stat: Stat) -> bool:
    """Wait until the file is settled, and say whether it is."""
    wait = stat.ctime + _tick_of(stat) - time.time_ns()
    if wait > _tick_of(stat):  # the file server's clock is ahead of ours
        return False
    if wait > 0:
        sleep(wait / SECOND)
    return True
