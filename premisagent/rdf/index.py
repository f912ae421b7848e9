"""Triples as plain tuples, and a way to look them up."""

from collections.abc import Iterable, Mapping, Sequence

from premisagent.rdf import vocabulary as v

Literal = tuple[str, str]
"""A lexical form and a datatype."""
Triple = tuple[str, str, str | Literal]

STRING = v.XSD + "string"
_NOTHING: Mapping[str, list[Literal]] = {}


class Index:
    """Values come in the order of the document."""

    def __init__(self, triples: Iterable[Triple]) -> None:
        self._links: dict[tuple[str, str], list[str]] = {}
        self._literals: dict[str, dict[str, list[Literal]]] = {}
        self._instances: dict[str, list[str]] = {}
        for subject, predicate, value in dict.fromkeys(triples):
            if isinstance(value, str):
                self._links.setdefault((subject, predicate), []).append(value)
                if predicate == v.TYPE:
                    self._instances.setdefault(value, []).append(subject)
            else:
                self._literals.setdefault(subject, {}).setdefault(predicate, []).append(value)

    def instances(self, kind: str) -> Sequence[str]:
        return self._instances.get(kind, ())

    def links(self, node: str, predicate: str) -> Sequence[str]:
        return self._links.get((node, predicate), ())

    def all_literals(self, node: str) -> Mapping[str, list[Literal]]:
        return self._literals.get(node, _NOTHING)

    def literals(self, node: str, predicate: str) -> Sequence[Literal]:
        return self._literals.get(node, _NOTHING).get(predicate, ())

    def texts(self, node: str, predicate: str) -> list[str]:
        return [text for text, _ in self.literals(node, predicate)]

    def text(self, node: str, predicate: str) -> str:
        found = self._literals.get(node, _NOTHING).get(predicate)
        return found[0][0] if found else ""
