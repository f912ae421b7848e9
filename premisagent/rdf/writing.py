"""Write a record as Turtle."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import pyoxigraph as ox

from premisagent.model.record import Dialect, Record, Statement
from premisagent.rdf import triples
from premisagent.rdf import vocabulary as v
from premisagent.rdf.index import Triple

MARK = b"# PREMIS 3 record by premisagent"
_HEADER = MARK + b", sidecar format 1. Triples added by hand are kept.\n"
# Turtle allows these unescaped, but a terminal acts on them: C1 controls and direction marks.
_UNSAFE = re.compile("[\x80-\x9f\u2028-\u202e\u2066-\u2069]")

_node = lru_cache(maxsize=1024)(ox.NamedNode)


@lru_cache(maxsize=1024)
def _triple(triple: Triple) -> ox.Triple:
    subject, predicate, value = triple
    if isinstance(value, str):
        return ox.Triple(_node(subject), _node(predicate), _node(value))
    literal = ox.Literal(value[0], datatype=_node(value[1]))
    return ox.Triple(_node(subject), _node(predicate), literal)


def to_turtle(record: Record) -> bytes:
    # The location comes last, and a record is not read without it. So a sidecar that was cut
    # short is noticed even if the cut falls between two statements.
    statements = [
        *_own(triples.body(record), record.dialect),
        *_foreign(record.foreign),
        *_own(triples.location(record), record.dialect),
    ]
    text = ox.serialize(statements, format=ox.RdfFormat.TURTLE, prefixes=_prefixes(record)) or b""
    if not text.isascii():
        text = _UNSAFE.sub(lambda match: rf"\u{ord(match[0]):04X}", text.decode()).encode()
    return _HEADER + text.replace(b" .\n<", b" .\n\n<").replace(b" .\npa:", b" .\n\npa:")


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


def _prefixes(record: Record) -> dict[str, str]:
    if not record.foreign:
        return v.PREFIXES
    terms = " ".join({term for statement in record.foreign for term in statement[1:]})
    return v.PREFIXES | {name: iri for name, iri in v.FURTHER_PREFIXES.items() if iri in terms}


def _own(stated: Iterable[Triple], dialect: Dialect) -> Iterator[ox.Triple]:
    if dialect is Dialect.DRAFT:
        stated = ((s, v.TO_DRAFT.get(p, p), o) for s, p, o in stated)
    return map(_triple, stated)


def _foreign(statements: tuple[Statement, ...]) -> list[ox.Triple]:
    if not statements:
        return []
    lines = "".join(f"{s} {p} {o} .\n" for s, p, o in statements)
    return [quad.triple for quad in ox.parse(lines, format=ox.RdfFormat.N_TRIPLES)]
