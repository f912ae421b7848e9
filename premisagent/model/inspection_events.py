"""Record inspections as events, and read from a record's events what they have found."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from premisagent.model import notes
from premisagent.model.inspection import Family, Identity, Inspection, Validity, tool_key
from premisagent.model.record import Event, EventType, File, Outcome, Record, new_iri
from premisagent.model.text import note
from premisagent.model.times import SECOND, instant, nanoseconds

_INSPECTING = (EventType.VALIDATION, EventType.VIRUS_CHECK)
_OUTCOMES = {
    Validity.VALID: Outcome.SUCCESS,
    Validity.INVALID: Outcome.FAIL,
    Validity.INFECTED: Outcome.FAIL,
    Validity.UNCHECKED: Outcome.WARNING,
}


class Conclusion(NamedTuple):
    """What all tools together found, with the tool that decided it and its words."""

    validity: Validity
    tool: str = ""
    detail: str = ""


def is_inspection(kind: EventType, detail: str) -> bool:
    """Tell the product's own events from those that other systems have recorded."""
    if kind is EventType.VIRUS_CHECK:
        return detail == notes.VIRUS_CHECK
    return kind is EventType.VALIDATION and notes.subject_in(detail) is not None


def identity_of(file: File) -> Identity:
    known = [each for each in file.formats if each.puid or each.local_id]
    return Identity(
        tuple(sorted(each.key for each in known)),
        file.mime,
        certain=any(not each.guessed for each in known),
        locked=any("ren" in each.inhibits for each in file.traits.inhibitors),
    )


def with_inspections(file: File, inspections: Iterable[Inspection]) -> File:
    """Of a run of equal outcomes from one tool, the first and the latest are kept."""
    events, puids = list(file.events), " ".join(identity_of(file).puids)
    for each in inspections:
        event = _event(each, puids)
        earlier = [e for e in events if (e.type, e.program.name) == (event.type, each.tool.name)]
        if len(earlier) > 1 and all(_repeats(event, e) for e in earlier[-2:]):
            events.remove(earlier[-1])
        events.append(event)
    return replace(file, events=tuple(events))


def inspected_as(file: File) -> tuple[str, float]:
    """Return its family and PUIDs, and when; nothing if it has since been given another format."""
    validations = _validations(file)
    subject = notes.subject_in(validations[0].detail) if validations else None
    if subject is None or subject[0] not in tuple(Family):
        return "", 0.0
    latest = [event for event in file.events if is_inspection(event.type, event.detail)][-1]
    return ": ".join(subject), (nanoseconds(latest.ended) or 0) / SECOND


def judged_by(file: File) -> frozenset[str]:
    """Return the keys of the tools whose answers stand."""
    latest = (*_validations(file), *file.events_of(EventType.VIRUS_CHECK)[-1:])
    return frozenset(tool_key(event.program) for event in latest if notes.RETRY not in event.notes)


def conclusion(record: Record) -> Conclusion | None:
    """Return the gravest answer of any tool; None if the file was never inspected."""
    if viruses := open_infections(record):
        return Conclusion(Validity.INFECTED, "clamd", ", ".join(viruses))
    return apart_from_viruses(record.file)


def apart_from_viruses(file: File) -> Conclusion | None:
    """Return what `conclusion` would if no virus were open."""
    validations = _validations(file)
    if not validations:
        return None
    for event in validations:
        if event.outcome is Outcome.FAIL:
            return _said_by(event, Validity.INVALID)
    for event in (*file.events_of(EventType.VIRUS_CHECK)[-1:], *validations):
        if event.outcome is Outcome.WARNING:
            return _said_by(event, Validity.UNCHECKED)
    if cut := cut_short(file):  # ffmpeg, for one, decodes a file to wherever it ends
        return Conclusion(Validity.INVALID, *cut)
    return Conclusion(Validity.VALID)


def cut_short(file: File) -> tuple[str, str] | None:
    """Return the extractor that found the file to be cut short, and its words."""
    events = file.events_of(EventType.METADATA_EXTRACTION)
    # An extractor's note names a revision of the extractors, which corrects all before it.
    revisions = {event.detail: event.program.note for event in events if event.program.note}
    current = (event for event in events if event.program.note == revisions.get(event.detail, ""))
    latest = {(event.program.name, event.detail): event for event in current}
    for (name, _), event in latest.items():
        for text in event.notes:
            if notes.says_cut_short(text, is_revised=bool(event.program.note)):
                return name, text
    return None


def may_have_a_verdict(record: Record) -> bool:
    """Tell cheaply whether a file may have been inspected or found cut short."""
    return bool(record.earlier) or any(
        event.type in _INSPECTING or (event.type is EventType.METADATA_EXTRACTION and event.notes)
        for event in record.file.events
    )


def open_infections(record: Record) -> list[str]:
    """Return the viruses that were found and that no person has accepted.

    A later check that finds nothing settles none: it may have used a poorer database. Nor does
    a new version, until its bytes have been checked. Infected bytes that come back are infected.
    """
    accepted: set[str] = set()
    for file in record.versions():
        accepted |= _named(file, EventType.APPRAISAL, notes.VIRUS_ACCEPTED)
        if any(e.outcome is not Outcome.WARNING for e in file.events_of(EventType.VIRUS_CHECK)):
            break
    found = _named(file, EventType.VIRUS_CHECK, notes.VIRUS_FOUND)
    for twin in (each for each in record.earlier if each.digests & record.file.digests):
        found |= _named(twin, EventType.VIRUS_CHECK, notes.VIRUS_FOUND)
        accepted |= _named(twin, EventType.APPRAISAL, notes.VIRUS_ACCEPTED)
    return sorted(found - accepted)


def _named(file: File, kind: EventType, prefix: str) -> set[str]:
    return notes.after(prefix, (text for event in file.events_of(kind) for text in event.notes))


def _validations(file: File) -> list[Event]:
    """Return each tool's latest answer, unless the file has since been given another format."""
    events = file.events_of(EventType.VALIDATION)
    subject = notes.subject_in(events[-1].detail) if events else None
    if subject is None or subject[1] != " ".join(identity_of(file).puids):
        return []
    latest = {event.program.name: event for event in events if event.detail == events[-1].detail}
    by_tools = [event for event in latest.values() if not _is_without_validator(event)]
    return by_tools or list(latest.values())


def _is_without_validator(event: Event) -> bool:
    return any(map(notes.says_no_validator, event.notes))


def _said_by(event: Event, validity: Validity) -> Conclusion:
    first, *more = [text for text in event.notes if text != notes.RETRY] or [validity.value]
    detail = f"{first} (and {len(more)} more)" if more else first
    return Conclusion(validity, "" if _is_without_validator(event) else event.program.name, detail)


def _repeats(event: Event, earlier: Event) -> bool:
    same_findings = event.outcome is not Outcome.FAIL or set(event.notes) == set(earlier.notes)
    return (event.outcome, event.detail) == (earlier.outcome, earlier.detail) and same_findings


def _event(inspection: Inspection, puids: str) -> Event:
    prefix = notes.VIRUS_FOUND if inspection.validity is Validity.INFECTED else ""
    said = [note(prefix + text) for text in inspection.messages] + [notes.RETRY] * inspection.retry
    kind, detail = EventType.VIRUS_CHECK, notes.VIRUS_CHECK
    if inspection.family:
        kind, detail = EventType.VALIDATION, notes.subject(inspection.family, puids)
    return Event(
        new_iri(),
        kind,
        instant(inspection.started),
        instant(inspection.ended),
        _OUTCOMES[inspection.validity],
        tuple(dict.fromkeys(said)),
        detail=detail,
        program=inspection.tool,
    )
