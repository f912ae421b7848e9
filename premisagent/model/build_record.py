"""Turn the facts about a file into its description."""

from dataclasses import replace

from premisagent.model.algorithms import Algorithm
from premisagent.model.correct_old_properties import REVISION, corrected_members, corrected_traits
from premisagent.model.facts import Extraction, Facts, Identification, Member
from premisagent.model.inspection_events import with_inspections
from premisagent.model.manual_identification import (
    events_of_engines,
    formats_by_hand,
    outranks_engines,
)
from premisagent.model.notes import evidence
from premisagent.model.record import (
    PREMISAGENT,
    Agent,
    Event,
    EventType,
    File,
    Fixity,
    Format,
    Location,
    Outcome,
    new_iri,
)
from premisagent.model.text import note
from premisagent.model.times import instant, precise
from premisagent.model.traits import NO_TRAITS

_SECOND_OPINION = "second opinion, compared with that of the first engine"


def undescribed(location: Location) -> File:
    """Return a new File of which only the place is known."""
    return File(new_iri(), location.path.rpartition("/")[2], location=location)


def completed(file: File, facts: Facts, algorithms: tuple[Algorithm, ...]) -> File:
    """Add what `facts` tell and `file` lacks. The bytes must be known to be the file's."""
    fixities, events = file.fixities, file.events
    calculated = {fixity.algorithm for fixity in fixities if not fixity.source}
    made = tuple(
        Fixity(new_iri(), algorithm, facts.digests[algorithm], PREMISAGENT)
        for algorithm in algorithms
        if algorithm not in calculated
    )
    if made:
        fixities += made
        events += (_calculation(facts, made),)
    modified = precise(facts.mtime)
    first_modified = file.first_modified or file.modified
    file = replace(
        file,
        fixities=fixities,
        events=events,
        size=facts.size,
        modified=modified,
        first_modified=None if first_modified == modified else first_modified,
    )
    if facts.identifications:
        file = with_identifications(file, facts)
    if facts.extractions:
        file = _with_extractions(file, facts.extractions)
    return with_inspections(file, facts.inspections) if facts.inspections else file


def with_identifications(file: File, facts: Facts) -> File:
    """Record the engines' answers, and make them the file's formats unless a person's stands."""
    is_outranked = outranks_engines(file)
    events = file.events + _identification_events(facts, file.formats if is_outranked else ())
    # An engine that crashed has no answer, which is no reason to drop an earlier one.
    if is_outranked or (file.formats and all(answer.failed for answer in facts.identifications)):
        return replace(file, events=events)
    found = _formats(facts)
    formats = tuple(dict.fromkeys(found + formats_by_hand(file)))
    return replace(file, events=events, mime=_mime(facts, found), formats=formats)


def identified_by(file: File) -> tuple[Agent, ...]:
    """Return the engines that last identified the file; none if one of them failed."""
    events = events_of_engines(file)
    latest = events[-2:] if events and events[-1].detail == _SECOND_OPINION else events[-1:]
    if any(event.outcome is Outcome.FAIL for event in latest):
        return ()
    return tuple(event.program for event in latest)


def _calculation(facts: Facts, made: tuple[Fixity, ...]) -> Event:
    return Event(
        new_iri(),
        EventType.MESSAGE_DIGEST_CALCULATION,
        instant(facts.started),
        instant(facts.ended),
        Outcome.SUCCESS,
        generated=tuple(sorted(fixity.iri for fixity in made)),
    )


def _formats(facts: Facts) -> tuple[Format, ...]:
    found = [match.format for answer in facts.identifications for match in answer.matches]
    by_puid: dict[str, Format] = {}
    for each in [each for each in found if not each.guessed] or found:
        by_puid.setdefault(each.key, each)
    if by_puid:
        return tuple(by_puid.values())
    return (Format.named((facts.magic and facts.magic.label) or "unknown"),)


def _mime(facts: Facts, formats: tuple[Format, ...]) -> str:
    chosen = {each.key for each in formats}
    for answer in facts.identifications:
        for match in answer.matches:
            if match.mime and match.format.key in chosen:
                return match.mime
    return facts.magic.mime if facts.magic else ""


def _identification_events(facts: Facts, standing: tuple[Format, ...]) -> tuple[Event, ...]:
    disagreement = _disagreement(facts.identifications)
    events = []
    for position, answer in enumerate(facts.identifications):
        notes = [evidence(each.format.key, each.basis, each.warning) for each in answer.matches]
        notes += answer.complaints
        if disagreement:
            notes.append(disagreement)
        if standing and position == 0:
            keys = ", ".join(each.key for each in standing)
            notes.append(f"the format stays {keys}, which a person gave it")
        if facts.magic and position == 0:
            said = "; ".join(filter(None, (facts.magic.label, facts.magic.mime)))
            notes.append(f"libmagic {facts.magic.version}: {said}")
        events.append(
            Event(
                new_iri(),
                EventType.FORMAT_IDENTIFICATION,
                instant(answer.started),
                instant(answer.ended),
                _outcome(answer, bool(disagreement)),
                tuple(dict.fromkeys(map(note, notes))),
                detail=_SECOND_OPINION if position else "",
                program=answer.engine,
            )
        )
    return tuple(events)


def _outcome(answer: Identification, disputed: bool) -> Outcome:
    if answer.failed:
        return Outcome.FAIL
    doubtful = any(match.warning or match.format.guessed for match in answer.matches)
    if disputed or doubtful or answer.complaints or not answer.matches:
        return Outcome.WARNING
    return Outcome.SUCCESS


def _disagreement(answers: tuple[Identification, ...]) -> str:
    said = {
        answer.engine.name: ", ".join(sorted(match.format.key for match in answer.matches))
        for answer in answers
        if not answer.failed
    }
    if len(set(said.values())) < 2:
        return ""
    return "the engines disagree: " + "; ".join(
        f"{name} says {puids or 'no match'}" for name, puids in said.items()
    )


def _with_extractions(file: File, extractions: tuple[Extraction, ...]) -> File:
    """The bytes are the same, so an extractor that has had its say is not heard again."""
    heard = {
        (event.program, event.detail)
        for event in file.events_of(EventType.METADATA_EXTRACTION)
        if event.outcome is not Outcome.FAIL
    }
    for found in extractions:
        if (found.extractor, found.subject) in heard:
            continue
        traits, members, event = file.traits, file.members, _extraction_event(found)
        revisions = {agent.note for agent, subject in heard if subject == found.subject}
        if revisions and REVISION not in revisions and found.extractor.note == REVISION:
            traits, notes = corrected_traits(traits, found.traits)
            event = replace(event, notes=event.notes + notes)
            if found.members:
                members = corrected_members(members, tuple(map(_member, found.members)))
        else:
            traits, members = traits + found.traits, members or tuple(map(_member, found.members))
        file = replace(file, traits=traits, members=members, events=(*file.events, event))
    return file


def _extraction_event(found: Extraction) -> Event:
    outcome = Outcome.WARNING if found.complaints else Outcome.SUCCESS
    if found.failed and found.traits == NO_TRAITS and not found.members:
        outcome = Outcome.FAIL
    return Event(
        new_iri(),
        EventType.METADATA_EXTRACTION,
        instant(found.started),
        instant(found.ended),
        outcome,
        tuple(dict.fromkeys(map(note, found.complaints))),
        detail=found.subject,
        program=found.extractor,
    )


def _member(member: Member) -> File:
    return File(
        new_iri(),
        member.name,
        tuple(
            Fixity(new_iri(), Algorithm(k), value, PREMISAGENT)
            for k, value in member.digests.items()
        ),
        member.size,
        mime=next((match.mime for match in member.matches if match.mime), ""),
        formats=tuple(match.format for match in member.matches) or (Format.named("unknown"),),
        members=tuple(map(_member, member.members)),
        is_compressed=member.is_compressed,
    )
