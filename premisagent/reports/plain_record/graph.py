"""A record's further statements, with a note of which have been put into words."""

import re
from collections.abc import Callable, Iterator

from premisagent.model.profile_statements import CLAIMS
from premisagent.model.record import Record
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import foreign_triples
from premisagent.rdf.loc_vocabularies import LABELS
from premisagent.rdf.sidecar import triples
from premisagent.rdf.triple_index import Literal, Triple

PathOf = Callable[[str], str | None]
"""Gives the path of the file that has an IRI."""
Value = str | Literal

_NAMES = (v.LABEL, v.NAME, v.DCT + "title")
_NAMESPACES = (*v.PREFIXES.values(), *v.FURTHER_PREFIXES.values())


class Graph:
    def __init__(self, record: Record, path_of: PathOf) -> None:
        self.record = record
        self.versions = {file.iri for file in record.files}
        self._path_of = path_of
        self._said: dict[str, list[tuple[str, Value]]] = {}
        agents = {
            agent
            for file in record.files
            for event in file.events
            for agent in (event.program, event.authorizer, event.implementer)
            if agent
        }
        # An agent of the record's own events is not among the further statements.
        own = [triple for agent in agents for triple in triples.of_agent(agent)]
        self._told = set(own)
        for subject, predicate, value in dict.fromkeys([*foreign_triples(record), *own]):
            if f"<{predicate}>" != CLAIMS:
                self._said.setdefault(subject, []).append((predicate, value))

    @property
    def nodes(self) -> list[str]:
        return list(self._said)

    def about(self, node: str) -> list[tuple[str, Value]]:
        return self._said.get(node, [])

    def peek(self, node: str, predicate: str) -> list[Value]:
        """Return the values, without counting them as told."""
        return [value for said, value in self.about(node) if said == predicate]

    def take(self, node: str, predicate: str) -> list[Value]:
        values = self.peek(node, predicate)
        self._told.update((node, predicate, value) for value in values)
        return values

    def links(self, node: str, predicate: str) -> list[str]:
        found = [value for value in self.peek(node, predicate) if isinstance(value, str)]
        self._told.update((node, predicate, value) for value in found)
        return found

    def words(self, node: str, predicate: str) -> list[str]:
        return [self.name(value) for value in self.take(node, predicate)]

    def mark_told(self, *triple: Triple) -> None:
        self._told.update(triple)

    def untold(self, node: str) -> Iterator[tuple[str, Value]]:
        return ((p, o) for p, o in self.about(node) if (node, p, o) not in self._told)

    def path(self, node: str) -> str | None:
        """Return the path of another file of the collection."""
        return None if node in self.versions else self._path_of(node)

    def name(self, value: Value) -> str:
        """Return a literal's text, a file's path, or what a node or a term is called."""
        if not isinstance(value, str):
            return value[0]
        if value in self.versions:
            return "this file" if value == self.record.file.iri else "an earlier version"
        names = (o[0] for p in _NAMES for o in self.take(value, p) if not isinstance(o, str))
        name = next(names, None)
        if name or value in LABELS:
            self.take(value, v.TYPE)
            version = "".join(f" {o[0]}" for o in self.take(value, v.VERSION)[:1])
            return LABELS.get(value) or f"{name}{version}"
        return self.path(value) or term_in_words(value)

    def kinds(self, node: str) -> list[str]:
        """Return a node's types in words, the most telling first."""
        kinds = self.links(node, v.TYPE)
        kinds.sort(key=lambda kind: kind.startswith((v.PREMIS, v.PROV)))
        return [self.name(kind) for kind in kinds]


def term_in_words(term: str) -> str:
    for namespace in _NAMESPACES:
        if term.startswith(namespace):
            return re.sub(r"(?<=[a-z])([A-Z])", r" \1", term[len(namespace) :]).lower()
    return term
