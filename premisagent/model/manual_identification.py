"""A person's word on a file's format, which outranks the engines and holds for that file alone."""

from dataclasses import replace

from premisagent.model import notes
from premisagent.model.record import (
    Agent,
    Event,
    EventType,
    File,
    Format,
    Outcome,
    Record,
    Statement,
    new_iri,
)
from premisagent.model.text import note
from premisagent.model.times import instant

_SKOS = "http://www.w3.org/2004/02/skos/core#"
_NAMING = {
    "<http://www.w3.org/2000/01/rdf-schema#label>",
    "<http://www.loc.gov/premis/rdf/v3/version>",
    "<http://www.loc.gov/premis/rdf/v3/hasVersion>",
}
_MATCHING = {f"<{_SKOS}exactMatch>", f"<{_SKOS}closeMatch>"}


def events_of_engines(file: File) -> list[Event]:
    return [each for each in file.events_of(EventType.FORMAT_IDENTIFICATION) if not each.authorizer]


def standing_identification(file: File) -> Event | None:
    """Return the latest identification by a person, unless it was withdrawn."""
    events = [each for each in file.events_of(EventType.FORMAT_IDENTIFICATION) if each.authorizer]
    is_withdrawn = events and notes.after(notes.IDENTIFICATION_WITHDRAWN, events[-1].notes)
    return events[-1] if events and not is_withdrawn else None


def formats_by_hand(file: File) -> tuple[Format, ...]:
    """Return the formats that no engine gave: those that were edited, added or pasted in."""
    said = notes.evidence_in(text for event in events_of_engines(file) for text in event.notes)

    def is_an_engines(given: Format) -> bool:
        is_noted = not given.puid or given.puid in said
        return is_noted and _is_named_after_itself(given)

    return tuple(each for each in file.formats if not is_an_engines(each))


def outranks_engines(file: File) -> bool:
    """A format that was put in by hand does, if the engines' own was taken out for it."""
    if not file.formats:
        return False
    return bool(standing_identification(file)) or formats_by_hand(file) == file.formats


def identified(file: File, given: Format, mime: str, reason: str, person: Agent, now: int) -> File:
    said = f"{given.key}: identified by a person, in place of {_in_words(file.formats)}"
    event = _event(said, reason, person, now)
    return replace(file, formats=(given,), mime=mime, events=(*file.events, event))


def withdrawn(file: File, reason: str, person: Agent, now: int) -> File:
    """Return the file without a format, for the engines to give it one again."""
    event = _event(notes.IDENTIFICATION_WITHDRAWN + _in_words(file.formats), reason, person, now)
    return replace(file, formats=(), mime="", events=(*file.events, event))


def with_edits_kept_apart(record: Record) -> Record:
    """Give each format that was edited by hand an IRI of its own.

    All files of one format share its IRI, so wherever records are merged an edit under that IRI
    would be said of every one of them.
    """
    added_to = {each.subject for each in record.foreign if _says_what_format(each)}
    files = (file for version in record.files for file in version.with_members())
    edited = {
        each.iri
        for file in files
        for each in file.formats
        if _is_shared(each.iri)
        and (f"<{each.iri}>" in added_to or not _is_named_after_itself(each))
    }
    if not edited:
        return record
    iris = {old: new_iri() for old in edited}
    terms = {f"<{old}>": f"<{new}>" for old, new in iris.items()}

    def renamed(file: File) -> File:
        formats = tuple(replace(each, iri=iris.get(each.iri, each.iri)) for each in file.formats)
        return replace(file, formats=formats, members=tuple(map(renamed, file.members)))

    return replace(
        record,
        file=renamed(record.file),
        earlier=tuple(map(renamed, record.earlier)),
        foreign=tuple(each.renamed(terms) for each in record.foreign),
    )


def _says_what_format(statement: Statement) -> bool:
    is_link = statement.predicate in _MATCHING and "/pronom/" in statement.object.lower()
    return is_link or statement.predicate in _NAMING


def _is_shared(iri: str) -> bool:
    """Tell a name-based UUID from a random one."""
    return iri.startswith("urn:uuid:") and iri[23:24] == "5"


def _is_named_after_itself(given: Format) -> bool:
    named = Format.named(given.label, given.version, given.puid, given.guessed, given.local_id)
    return given.iri == named.iri


def _in_words(formats: tuple[Format, ...]) -> str:
    return ", ".join(each.key for each in formats) or "no format"


def _event(said: str, reason: str, person: Agent, now: int) -> Event:
    return Event(
        new_iri(),
        EventType.FORMAT_IDENTIFICATION,
        instant(now),
        instant(now),
        Outcome.SUCCESS,
        (note(said),),
        detail=note(reason),
        authorizer=person,
    )
