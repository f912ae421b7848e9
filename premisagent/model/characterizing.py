"""Add what the extractors found to a file's description."""

from dataclasses import replace

from premisagent.model.algorithms import Algorithm
from premisagent.model.facts import Extraction, Member
from premisagent.model.record import (
    PREMISAGENT,
    Event,
    EventType,
    File,
    Fixity,
    Format,
    Outcome,
    new_iri,
)
from premisagent.model.text import note
from premisagent.model.times import instant
from premisagent.model.traits import NO_TRAITS


def characterized(file: File, extractions: tuple[Extraction, ...]) -> File:
    """The bytes are the same, so an extractor that has had its say is not heard again."""
    heard = {
        (event.program, event.detail)
        for event in file.events_of(EventType.METADATA_EXTRACTION)
        if event.outcome is not Outcome.FAIL
    }
    for found in extractions:
        if (found.extractor, found.subject) in heard:
            continue
        file = replace(
            file, traits=file.traits + found.traits, events=(*file.events, _event(found))
        )
        if found.members and not file.members:
            file = replace(file, members=tuple(map(_member, found.members)))
    return file


def _event(found: Extraction) -> Event:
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
