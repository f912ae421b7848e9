"""Add fixity checks to a file's history, counting those that repeat so that it stays short."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Self

from premisagent.model import notes
from premisagent.model.algorithms import Algorithm
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.facts import Facts
from premisagent.model.record import (
    PREMISAGENT,
    Agent,
    Event,
    EventType,
    File,
    Outcome,
    Record,
    new_iri,
)
from premisagent.model.states import State
from premisagent.model.times import instant


class GoodChecks(NamedTuple):
    """Checks in a row that found all of a file's digests as recorded."""

    iri: str
    """For their event, unless they are counted into the last one on record."""
    number: int
    first: str
    started: str
    ended: str
    note: str
    program: Agent
    implementer: Agent | None

    @classmethod
    def of(cls, facts: Facts, implementer: Agent | None) -> Self:
        started, ended = instant(facts.started), instant(facts.ended)
        note = _as_recorded(facts.digests)
        return cls(new_iri(), 1, started, started, ended, note, PREMISAGENT, implementer)

    def then(self, later: "GoodChecks") -> "GoodChecks":
        number, implementer = self.number + later.number, self.implementer or later.implementer
        return GoodChecks(self.iri, number, self.first, *later[3:-1], implementer)


def checked(file: File, facts: Facts, found: FileState) -> File:
    """Add a check to the file's history, counting it where it only repeats the one before."""
    if found.state is not State.OK:
        outcome, said = Outcome.FAIL, notes.damage(found.state, found.detail)
    elif facts.caution:
        outcome, said = Outcome.WARNING, facts.caution
    else:
        outcome, said = Outcome.SUCCESS, _as_recorded(file.algorithms.intersection(facts.digests))
    started, ended = instant(facts.started), instant(facts.ended)
    event = Event(new_iri(), EventType.FIXITY_CHECK, started, ended, outcome, (said,))
    return _ending_in(file, _counted(file.events_of(EventType.FIXITY_CHECK), event))


def with_good_checks(record: Record, good: GoodChecks) -> Record:
    event = passed(record.file.events_of(EventType.FIXITY_CHECK), good)
    return replace(record, file=_ending_in(record.file, event))


def passed(checks: list[Event], good: GoodChecks) -> Event:
    """Return the event for good checks that follow others: a new one, or the last, counted."""
    event = Event(
        good.iri,
        EventType.FIXITY_CHECK,
        good.started,
        good.ended,
        Outcome.SUCCESS,
        (good.note,),
        program=good.program,
        implementer=good.implementer,
        count=good.number,
        first=good.first if good.number > 1 else "",
    )
    return _counted(checks, event)


def _ending_in(file: File, event: Event) -> File:
    return replace(file, events=(*(each for each in file.events if each.iri != event.iri), event))


def _as_recorded(algorithms: Iterable[Algorithm]) -> str:
    return f"{', '.join(sorted(algorithms))} as recorded"


def _counted(checks: list[Event], new: Event) -> Event:
    if not _repeats(checks, new.outcome, new.notes[0]):
        return new
    last = checks[-1]
    return replace(
        last,
        started=new.started,
        ended=new.ended,
        program=new.program,
        implementer=last.implementer or new.implementer,
        count=last.count + new.count,
        first=last.first or last.started,
        clock_resets=last.clock_resets + (new.started < last.started),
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
