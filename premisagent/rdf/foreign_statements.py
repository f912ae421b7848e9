"""Add to and read a record's foreign statements: those that its dataclasses do not hold."""

from collections.abc import Iterable
from dataclasses import replace

import pyoxigraph as ox

from premisagent.model.record import Dialect, Record, Statement
from premisagent.rdf import vocabulary as v
from premisagent.rdf.triple_index import STRING, Literal, Triple


def plain(text: str) -> Literal:
    return text, STRING


def stated(triples: Iterable[Triple], dialect: Dialect) -> tuple[Statement, ...]:
    """Spell triples as reading a sidecar would, so that they compare equal afterwards."""
    names = v.TO_DRAFT if dialect is Dialect.DRAFT else {}
    statements = (
        Statement(f"<{subject}>", f"<{names.get(predicate, predicate)}>", _term(value))
        for subject, predicate, value in triples
    )
    return tuple(dict.fromkeys(statements))


def with_triples(record: Record, triples: Iterable[Triple]) -> Record:
    added = stated(triples, record.dialect)
    return replace(record, foreign=tuple(dict.fromkeys(record.foreign + added)))


def foreign_triples(record: Record) -> list[Triple]:
    """Return them under the published names. A blank node is its label, with `_:`."""
    lines = "".join(f"{s} {p} {o} .\n" for s, p, o in record.foreign)
    return [as_triple(quad) for quad in ox.parse(lines, format=ox.RdfFormat.N_TRIPLES)]


def as_triple(quad: ox.Quad) -> Triple:
    predicate, value = quad.predicate.value, quad.object
    term = (value.value, value.datatype.value) if isinstance(value, ox.Literal) else _name(value)
    return _name(quad.subject), v.FROM_DRAFT.get(predicate, predicate), term


def _name(node: object) -> str:
    return node.value if isinstance(node, ox.NamedNode) else str(node)


def _term(value: str | Literal) -> str:
    if isinstance(value, str):
        return f"<{value}>"
    return str(ox.Literal(value[0], datatype=ox.NamedNode(value[1])))
