"""Compare bytes with their record, and keep a bounded history of the checks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from premisagent.model.algorithms import Algorithm, Digests
from premisagent.model.facts import Facts
from premisagent.model.record import PREMISAGENT, Agent, Event, EventType, File, Outcome, new_iri
from premisagent.model.states import State
from premisagent.model.times import instant, nanoseconds, same_mtime, zone_shift


@dataclass(frozen=True, slots=True)
class FileState:
    state: State
    detail: str = ""


_OK = FileState(State.OK)


def same_bytes(file: File, digests: Digests) -> bool:
    """Tell whether there are digests to compare, and all of them are as recorded."""
    compared = [digests[kind] == value for kind, value in file.digests if kind in digests]
    return bool(compared) and all(compared)


def judge(file: File, facts: Facts) -> FileState:
    compared = [fixity for fixity in file.fixities if fixity.algorithm in facts.digests]
    if file.fixities and not compared:
        raise ValueError("none of the recorded digests was calculated")
    differences = [
        f"{fixity.algorithm} is {facts.digests[fixity.algorithm]}, recorded {fixity.value.lower()}"
        + (f" (from {fixity.source})" if fixity.source else "")
        for fixity in compared
        if facts.digests[fixity.algorithm] != fixity.value.lower()
    ]
    if not differences:
        return _OK
    detail = "; ".join(sorted(differences))
    recorded = nanoseconds(file.modified) if file.modified else None
    # Touching a corrupt file must not turn it into an edit, which can be accepted more lightly.
    known = standing_damage(file)
    still_corrupt = known.state is State.CORRUPT and any(
        f"{fixity.algorithm} is {facts.digests[fixity.algorithm]}," in known.detail
        for fixity in compared
    )
    # Bytes that match one digest and not another were not edited: the digests contradict.
    contradiction = len(differences) < len(compared)
    if recorded is None or same_mtime(recorded, facts.mtime) or still_corrupt or contradiction:
        return FileState(State.CORRUPT, detail)
    if file.size == facts.size and (minutes := zone_shift(recorded, facts.mtime)):
        why = f"its time has moved by exactly {minutes:+} minutes, as with a change of time zone"
        return FileState(State.CORRUPT, f"{detail}; {why}")
    return FileState(State.CHANGED, detail)


def standing_damage(file: File) -> FileState:
    """Return the result of the latest check on record; ok if there is none."""
    checks = file.events_of(EventType.FIXITY_CHECK)
    if not checks or checks[-1].outcome is not Outcome.FAIL:
        return _OK
    for text in checks[-1].notes:
        word, _, detail = text.partition(": ")
        if word in (State.CHANGED, State.CORRUPT):
            return FileState(State(word), detail)
    return FileState(State.CORRUPT, "its last fixity check failed")


def checked(file: File, facts: Facts, verdict: FileState) -> File:
    """Add a check to the file's history, counting it where it only repeats the one before."""
    if verdict.state is not State.OK:
        outcome, said = Outcome.FAIL, f"{verdict.state}: {verdict.detail}"
    elif facts.caution:
        outcome, said = Outcome.WARNING, facts.caution
    else:
        outcome, said = Outcome.SUCCESS, _as_recorded(file.algorithms.intersection(facts.digests))
    event = _next_check(file.events_of(EventType.FIXITY_CHECK), facts, outcome, said)
    return replace(file, events=(*(each for each in file.events if each.iri != event.iri), event))


def passed(checks: list[Event], facts: Facts, implementer: Agent | None) -> Event:
    """Return the event for digests that are all as recorded: a new one, or the last, counted."""
    event = _next_check(checks, facts, Outcome.SUCCESS, _as_recorded(facts.digests))
    return replace(event, implementer=event.implementer or implementer) if implementer else event


def _as_recorded(algorithms: Iterable[Algorithm]) -> str:
    return f"{', '.join(sorted(algorithms))} as recorded"


def _next_check(checks: list[Event], facts: Facts, outcome: Outcome, said: str) -> Event:
    started, ended = instant(facts.started), instant(facts.ended)
    if not _repeats(checks, outcome, said):
        return Event(new_iri(), EventType.FIXITY_CHECK, started, ended, outcome, (said,))
    last = checks[-1]
    return replace(
        last,
        started=started,
        ended=ended,
        program=PREMISAGENT,
        count=last.count + 1,
        first=last.first or last.started,
        clock_resets=last.clock_resets + (started < last.started),
    )


def _repeats(checks: list[Event], outcome: Outcome, said: str) -> bool:
    if not checks or checks[-1].outcome is not outcome or said not in checks[-1].notes:
        return False
    # The first success, and each one that follows a failure, stay as events of their own.
    return outcome is not Outcome.SUCCESS or (len(checks) > 1 and checks[-2].outcome is outcome)


def signature_failure(file: File) -> str:
    """Return why the latest check of its signature failed, unless it has been signed since."""
    kinds = (EventType.DIGITAL_SIGNATURE_VALIDATION, EventType.DIGITAL_SIGNATURE_GENERATION)
    latest = [event for event in file.events if event.type in kinds][-1:]
    return "; ".join(note for each in latest if each.outcome is Outcome.FAIL for note in each.notes)
