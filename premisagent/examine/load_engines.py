"""A worker's engines, extractors and validators: each is loaded once, and may fail on a file."""

import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol

from premisagent.examine.examined_file import Abridger, ExaminedFile
from premisagent.examine.identify import libmagic
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.examine.workers.memory_limit import limit_memory
from premisagent.model.engine_names import kind_of, siegfried_among, signatures_of
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Extra, Extraction, Facts, Identification, Job, Magic, Match
from premisagent.model.paths import split
from premisagent.model.record import Agent
from premisagent.model.text import readable

if TYPE_CHECKING:
    from premisagent.examine.extract.extractors import Extractors
    from premisagent.examine.identify.siegfried import Siegfried


_BY_ITS_ENDS = "it is too large for a temporary copy, so only its start and its end were looked at"


class Engine(Protocol):
    agent: Agent

    def identify(self, examined: ExaminedFile) -> tuple[list[Match], list[str]]: ...


class Engines:
    def __init__(self, heartbeat: Heartbeat, warn: Callable[[str], None]) -> None:
        self._heartbeat, self._warn = heartbeat, warn
        self._engines: dict[str, Engine] = {}
        self._siegfrieds: dict[str, Siegfried] = {}

    def load(self, names: tuple[str, ...]) -> tuple[Agent, ...]:
        """Make engines ready, outside any file's time and memory limits."""
        for name in names:
            if name not in self._engines:
                self._heartbeat.enter(Step.LOAD)
                self._load(name)
        return tuple(self._engines[name].agent for name in names)

    def abridger(self, engines: tuple[str, ...], size: int) -> Abridger | None:
        name = siegfried_among(engines)
        return self._siegfrieds[name].abridger(size) if name else None

    def identify_batch(self, batch: list[ExaminedFile]) -> None:
        """Identify files that have been read in one call, which is cheaper than one for each."""
        self._heartbeat.enter(Step.BATCH)
        for name, siegfried in self._siegfrieds.items():
            if its_own := [each for each in batch if each.siegfried == name]:
                siegfried.identify_batch(its_own)

    def characterize(
        self, engines: tuple[str, ...], job: Job, examined: ExaminedFile
    ) -> tuple[tuple[Identification, ...], Magic | None, tuple[Extraction, ...]]:
        if not engines:
            return (), None, ()
        answers = tuple(self._identify(name, job, examined) for name in engines)
        matches = [match for answer in answers for match in answer.matches]
        magic = self._ask_libmagic(matches, job, examined)
        extractions: list[Extraction] = []
        if Extra.PROPERTIES in job.extras:
            extractions += self._extract(matches, magic, job, examined)
        if Extra.ARCHIVES in job.extras:
            extractions += self._unpack(self._engines[engines[0]], matches, job, examined)
        return answers, magic, tuple(extractions)

    def inspect(self, job: Job, examined: ExaminedFile, facts: Facts) -> Facts:
        self._heartbeat.enter(Step.LOAD)
        from premisagent.examine.inspect.inspect_file import with_inspections

        def ask_libmagic() -> str:
            magic = facts.magic or self._ask_libmagic([], job, examined)
            return magic.mime if magic else ""

        return with_inspections(facts, job, examined, self._heartbeat, ask_libmagic)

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
        from premisagent.examine.extract.extractors import Extractors

        return Extractors(self._warn)

    def _load(self, name: str) -> None:
        kind = kind_of(name)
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
            message = f"the {kind} engine cannot be loaded ({error}); reinstall premisagent"
            raise PremisAgentError(message) from error
        limit_memory()

    def _identify(self, name: str, job: Job, examined: ExaminedFile) -> Identification:
        engine, started, name = self._engines[name], time.time_ns(), kind_of(name)
        step = Step[name.upper()]
        if (failure := step.failure_in(job)) is None:
            self._heartbeat.enter(step)
            try:
                matches, complaints = engine.identify(examined)
            except Exception as error:  # whatever a file does to an engine costs only this step
                from premisagent.examine.extract.failures import cause

                failure = f"{name} failed: {cause(error)}"
            else:
                if examined.has_only_ends and not (name == "siegfried" and examined.abridgement):
                    complaints.append(_BY_ITS_ENDS)
                return Identification(
                    engine.agent, started, time.time_ns(), tuple(matches), tuple(complaints)
                )
        return Identification(engine.agent, started, time.time_ns(), (), (failure,), failed=True)

    def _extract(
        self, matches: list[Match], magic: Magic | None, job: Job, examined: ExaminedFile
    ) -> Iterator[Extraction]:
        self._heartbeat.enter(Step.LOAD)
        from premisagent.examine.extract.extractors import run

        for extractor in self._extractors.choose(examined, matches, magic):
            self._heartbeat.enter(Step.EXTRACTION)
            if found := run(extractor, examined, Step.EXTRACTION.failure_in(job)):
                yield found

    def _unpack(
        self, engine: Engine, matches: list[Match], job: Job, examined: ExaminedFile
    ) -> Iterator[Extraction]:
        from premisagent.examine.archives.kinds import archive_kind
        from premisagent.examine.archives.members import Unpacking

        if kind := archive_kind(examined, matches):
            beat = partial(self._heartbeat.enter, Step.UNPACKING)
            beat()
            unpacking = Unpacking(
                examined, job.algorithms, lambda inner: engine.identify(inner)[0], beat
            )
            yield unpacking.run(kind, readable(split(job.path)[1]), Step.UNPACKING.failure_in(job))

    def _ask_libmagic(self, matches: list[Match], job: Job, examined: ExaminedFile) -> Magic | None:
        if any(match.mime for match in matches) or self._libmagic is None:
            return None
        if Step.LIBMAGIC.failure_in(job):
            return None
        self._heartbeat.enter(Step.LIBMAGIC)
        try:
            return self._libmagic.guess(examined, with_label=not matches)
        except Exception:  # it only adds a label; the record is whole without one
            return None
