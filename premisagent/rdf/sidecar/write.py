"""Write a record as Turtle: the description, what others added, the checks, and the location."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from premisagent.model.record import Dialect, Event, EventType, Record, Statement
from premisagent.rdf import vocabulary as v
from premisagent.rdf.sidecar import serialize, triples
from premisagent.rdf.triple_index import Triple

MARK = b"# PREMIS 3 record by premisagent"
HEADER = (
    f"{MARK.decode()}, sidecar format 1. Triples added by hand are kept.\n"
    + serialize.prefix_declarations(v.PREFIXES)
)


def to_turtle(record: Record) -> bytes:
    file, dialect = record.file, record.dialect
    text = "".join(
        _serialize_shared(group, dialect)
        if isinstance(group, tuple)
        else _serialize(group, dialect)
        for group in triples.description(record)
    )
    if record.foreign and (statements := _without_outcome_types(record)):
        foreign, prefixes = serialize.foreign_paragraphs(statements)
        text = serialize.prefix_declarations(prefixes) + text + foreign
    for event in file.events_of(EventType.FIXITY_CHECK):
        text = with_check(text, file.iri, event, dialect)
    # The location comes last, and a record is not read without it. So a sidecar that was cut
    # short is noticed even if the cut falls between two statements.
    return (HEADER + text + _serialize(triples.location(record), dialect)).encode()


def _without_outcome_types(record: Record) -> list[Statement]:
    """An outside event types its outcome too, which is not to be said twice."""
    own = {
        Statement(f"<{v.OUTCOME}{event.outcome}>", f"<{v.TYPE}>", f"<{v.OUTCOME_STATUS}>")
        for file in record.files
        for event in file.events
    }
    return [each for each in record.foreign if each not in own]


def with_check(text: str, file: str, event: Event, dialect: Dialect) -> str:
    """Add a check, and those of its agents and local terms that the text does not have yet."""
    text += _serialize(triples.check(event, file), dialect)
    for node in triples.needed_by(event):
        paragraph = _serialize_shared(node, dialect)
        if paragraph not in text:
            text += paragraph
    return text


def in_dialect(record: Record, dialect: Dialect) -> Record:
    """Return the record as it is written in `dialect`, with what others added renamed too."""
    if dialect is record.dialect:
        return record
    names = v.TO_DRAFT if dialect is Dialect.DRAFT else v.FROM_DRAFT
    foreign = tuple(
        each._replace(predicate=f"<{names.get(each.predicate[1:-1], each.predicate[1:-1])}>")
        for each in record.foreign
    )
    return replace(record, foreign=foreign, dialect=dialect)


@lru_cache(maxsize=1024)
def _serialize_shared(node: tuple[Triple, ...], dialect: Dialect) -> str:
    return _serialize(node, dialect)


def _serialize(group: Iterable[Triple], dialect: Dialect) -> str:
    if dialect is Dialect.DRAFT:
        group = ((s, v.TO_DRAFT.get(p, p), o) for s, p, o in group)
    return serialize.paragraphs(group)
