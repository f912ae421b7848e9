"""Export the merged graph. It passes through no store, which would respell literals."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from typing import Any, BinaryIO

import pyoxigraph as ox

from premisagent.model.errors import UsageError
from premisagent.model.record import Dialect, Outcome
from premisagent.rdf import vocabulary as v
from premisagent.rdf.triple_index import STRING
from premisagent.reports.export.rdf_xml import write_rdf_xml
from premisagent.reports.file_with_record import Item
from premisagent.reports.shared_triples import parsed, with_sharing
from premisagent.store.scratch.temporary import SeenSet

PREFIXES = v.PREFIXES | v.FURTHER_PREFIXES
_SYNTAXES = {"turtle": ox.RdfFormat.TURTLE, "ntriples": ox.RdfFormat.N_TRIPLES}
_HAS_OUTCOME = {ox.NamedNode(v.HAS_OUTCOME), ox.NamedNode(v.TO_DRAFT[v.HAS_OUTCOME])}
_OUTCOME_TYPES: dict[object, ox.Quad] = {
    node: ox.Quad(node, ox.NamedNode(v.TYPE), ox.NamedNode(v.OUTCOME_STATUS))
    for node in (ox.NamedNode(v.OUTCOME + each) for each in Outcome)
}
_LOCAL_NAME = re.compile(r"[\w.-]+")


def in_dialect(quads: list[ox.Quad], dialect: Dialect | None) -> list[ox.Quad]:
    if dialect is None:
        return quads
    names = _renaming(dialect)
    return [
        ox.Quad(quad.subject, name, quad.object) if (name := names.get(quad.predicate)) else quad
        for quad in quads
    ]


@lru_cache
def _renaming(dialect: Dialect) -> dict[ox.NamedNode, ox.NamedNode]:
    names = v.TO_DRAFT if dialect is Dialect.DRAFT else v.FROM_DRAFT
    return {ox.NamedNode(old): ox.NamedNode(new) for old, new in names.items()}


def _with_outcome_types(quads: list[ox.Quad]) -> list[ox.Quad]:
    """Add the types of outcomes, which the records of early releases lack."""
    used = {quad.object: None for quad in quads if quad.predicate in _HAS_OUTCOME}
    return quads + [_OUTCOME_TYPES[each] for each in used if each in _OUTCOME_TYPES]


def write_graph(items: Iterable[Item], syntax: str, dialect: Dialect | None, out: BinaryIO) -> None:
    with closing(SeenSet()) as seen:
        triples = (
            quad.triple
            for item in items
            for quad, shared in with_sharing(
                in_dialect(_with_outcome_types(parsed(item.turtle, item.place.uri)), dialect)
            )
            if not shared or seen.is_first(quad)
        )
        if syntax == "jsonld":
            _write_json(triples, out)
        elif syntax == "rdfxml":
            write_rdf_xml(triples, PREFIXES, out)
        else:
            ox.serialize(triples, out, _SYNTAXES[syntax], prefixes=PREFIXES)


def _write_json(triples: Iterator[ox.Triple], out: BinaryIO) -> None:
    """Write JSON-LD with a context. pyoxigraph writes only the expanded form."""
    out.write(b'{"@context": %s,\n"@graph": [' % json.dumps(PREFIXES, indent=1).encode())
    separator = b"\n"
    for subject, group in itertools.groupby(triples, lambda triple: triple.subject):
        properties: dict[str, list[Any]] = {}
        for triple in group:
            predicate, value = triple.predicate.value, triple.object
            if predicate == v.TYPE and isinstance(value, ox.NamedNode):
                properties.setdefault("@type", []).append(_compact(value.value))
            else:
                properties.setdefault(_compact(predicate), []).append(_json_value(value))
        values = {key: each[0] if len(each) == 1 else each for key, each in properties.items()}
        out.write(separator + json.dumps(_json_value(subject) | values).encode())
        separator = b",\n"
    out.write(b"\n]}\n")


def _json_value(term: object) -> Any:
    if isinstance(term, ox.NamedNode):
        return {"@id": term.value if term.value.startswith("urn:uuid:") else _compact(term.value)}
    if isinstance(term, ox.BlankNode):
        return {"@id": str(term)}
    if not isinstance(term, ox.Literal):
        raise UsageError("a record has a quoted triple, which JSON-LD cannot hold; use turtle")
    if term.language:
        direction = {"@direction": str(term.direction)} if term.direction else {}
        return {"@value": term.value, "@language": term.language, **direction}
    kind = term.datatype.value
    return term.value if kind == STRING else {"@value": term.value, "@type": _compact(kind)}


@lru_cache(maxsize=4096)
def _compact(iri: str) -> str:
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri[len(namespace) :]):
            return f"{prefix}:{iri[len(namespace) :]}"
    return iri
