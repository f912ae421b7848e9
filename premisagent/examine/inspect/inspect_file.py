"""Put one file to every tool that has not judged it yet."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract.extractors import why_cut_short
from premisagent.examine.formats.errors import CutShortError, FormatError, InvalidError
from premisagent.examine.formats.sniff import HEAD
from premisagent.examine.inspect import no_verdict
from premisagent.examine.inspect.clamd import Clamd
from premisagent.examine.inspect.format_family import family_of
from premisagent.examine.inspect.programs.run import Subject
from premisagent.examine.inspect.validators import PROGRAMS, Validator, validators_for
from premisagent.examine.workers.heartbeat import Heartbeat, Step
from premisagent.model.build_record import completed
from premisagent.model.errors import reason
from premisagent.model.facts import Facts, Job
from premisagent.model.inspection import Family, Identity, Inspection, Validity, tool_key
from premisagent.model.inspection_events import identity_of
from premisagent.model.notes import NO_VALIDATOR
from premisagent.model.record import PREMISAGENT, Agent, File

_NO_COPY = (
    "it is too large for a temporary copy; raise PREMISAGENT_SPOOL_LIMIT, "
    "give TMPDIR room, and inspect it with --again"
)


def with_inspections(
    facts: Facts,
    job: Job,
    examined: ExaminedFile,
    heartbeat: Heartbeat,
    ask_libmagic: Callable[[], str],
) -> Facts:
    assert job.inspect is not None
    identity = job.inspect.identity
    if identity is None or facts.identifications:
        identity = identity_of(completed(File("", ""), facts, ()))
    if Step.PROGRAM.failure_in(job):  # the worker itself failed, and would do so again
        now, said = time.time_ns(), ("the worker that ran its validators failed",)
        given_up = Inspection(PREMISAGENT, now, now, Validity.UNCHECKED, said, Family.OTHER, True)
        return replace(facts, inspections=(given_up,))
    head = os.pread(examined.descriptor, HEAD, 0)
    family = family_of(identity, head, os.path.splitext(examined.path)[1], ask_libmagic)
    return replace(facts, inspections=tuple(_inspect(job, examined, identity, family, heartbeat)))


def _inspect(
    job: Job, examined: ExaminedFile, identity: Identity, family: Family, heartbeat: Heartbeat
) -> Iterator[Inspection]:
    """Yield each tool's answer."""
    assert job.inspect is not None
    tools, judged_by = job.inspect.tools, job.inspect.judged_by
    failure = (Step.VALIDATION.failure_in(job) or "").partition(" (")[0]
    subject = Subject(examined, tools.time_limit, partial(heartbeat.enter, Step.PROGRAM))
    heartbeat.enter(Step.LOAD)
    validators = validators_for(family, identity.puids, tools.inspectors)
    locked, certain_puids = identity.locked, set(identity.puids if identity.certain else ())

    def validate(validator: Validator) -> Sequence[str]:
        """Return a validator's remarks. None of them can pass a file that is cut short."""
        if validator.in_process and failure:
            raise no_verdict.RetryError(failure)
        # JHOVE calls a PDF that it cannot open malformed, and ffmpeg decodes ciphertext as noise.
        if locked and not validator.in_process:
            raise no_verdict.UncheckedError(no_verdict.LOCKED)
        heartbeat.enter(Step.LOAD)
        validator.load()
        heartbeat.enter(Step.VALIDATION if validator.in_process else Step.PROGRAM)
        remarks = validator.validate(subject)
        if locked:
            raise no_verdict.UncheckedError(no_verdict.LOCKED)
        if failure:  # the test below may be what ended that worker
            raise no_verdict.RetryError(failure)
        heartbeat.enter(Step.VALIDATION)
        if evidence := why_cut_short(examined, certain_puids, identity.mime):
            raise CutShortError(f"{evidence}; the validator itself missed this")
        return remarks

    for each in validators:
        if tool_key(each.agent) not in judged_by:
            inspection = _answer(each.agent, family, examined, partial(validate, each))
            locked = locked or no_verdict.LOCKED in inspection.messages
            yield inspection
    if not validators and tool_key(PREMISAGENT) not in judged_by:
        now, why = time.time_ns(), _why_no_validator(family, identity)
        yield Inspection(PREMISAGENT, now, now, Validity.UNCHECKED, (why,), family)
    if tools.clamd:
        clamd = Clamd(tools.clamd, tools.time_limit, subject.beat)
        agent = clamd.agent_or_unknown()
        if tool_key(agent) not in judged_by:
            yield _answer(agent, None, examined, partial(clamd.check, examined, locked=locked))


def _answer(
    tool: Agent, family: Family | None, examined: ExaminedFile, work: Callable[[], Sequence[str]]
) -> Inspection:
    started, validity, retry, is_away = time.time_ns(), Validity.UNCHECKED, False, False
    try:
        if examined.has_only_ends:
            raise no_verdict.UncheckedError(_NO_COPY)
        messages, validity = work(), Validity.VALID
    except CutShortError as error:
        messages, validity = [error.note], Validity.INVALID
    except InvalidError as error:
        messages, validity = error.args, Validity.INVALID
    except no_verdict.InfectedError as error:
        messages, validity = error.args, Validity.INFECTED
    except (no_verdict.UncheckedError, FormatError) as error:
        messages, retry = error.args, isinstance(error, no_verdict.RetryError)
        is_away = isinstance(error, no_verdict.UnreachableError)
    except MemoryError:
        messages = [no_verdict.OUT_OF_MEMORY]
    except Exception as error:  # whatever a file does to a validator costs only its answer
        messages, retry = [f"{tool.name} broke down on it, which says nothing about the file"], True
        if isinstance(error, OSError) and error.errno:
            messages = [f"{tool.name} could not finish: {reason(error)}"]
    said = no_verdict.bounded(messages)
    return Inspection(tool, started, time.time_ns(), validity, said, family, retry, is_away)


def _why_no_validator(family: Family, identity: Identity) -> str:
    if programs := [each.NAME for each in PROGRAMS if family in each.FAMILIES]:
        return f"{NO_VALIDATOR} for {family} is installed; install {programs[0]}"
    if identity.puids:
        return f"{NO_VALIDATOR} for its format ({', '.join(identity.puids)})"
    return f"{NO_VALIDATOR}, as its format is not known"
