"""Triples as plain tuples, and a way to look them up."""

from collections.abc import Iterable, Mapping, Sequence

from premisagent.rdf import vocabulary as v

Literal = tuple[str, str]
"""A lexical form and a datatype."""
Triple = tuple[str, str, str | Literal]

STRING = v.XSD + "string"
_NOTHING: Mapping[str, list[Literal]] = {}


def class_triples(term: str, parent: str, label: str) -> tuple[Triple, ...]:
    """Return the declaration of a local class."""
    kind, name = (term, v.TYPE, v.RDFS + "Class"), (term, v.LABEL, (label, STRING))
    return kind, (term, v.SUBCLASS_OF, parent), name


def property_triples(term: str, meaning: str) -> tuple[Triple, ...]:
    """Return the declaration of a local property."""
    return (term, v.TYPE, v.RDF + "Property"), (term, v.COMMENT, (meaning, STRING))


class Index:
    """Looks up the values of a node, which come in the order of the document."""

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

    def is_a(self, node: str, kind: str) -> bool:
        return kind in self._links.get((node, v.TYPE), ())

    def all_literals(self, node: str) -> Mapping[str, list[Literal]]:
        return self._literals.get(node, _NOTHING)

    def literals(self, node: str, predicate: str) -> Sequence[Literal]:
        return self._literals.get(node, _NOTHING).get(predicate, ())

    def texts(self, node: str, predicate: str) -> list[str]:
        return [text for text, _ in self.literals(node, predicate)]

    def text(self, node: str, predicate: str) -> str:
        found = self._literals.get(node, _NOTHING).get(predicate)
        return found[0][0] if found else ""
