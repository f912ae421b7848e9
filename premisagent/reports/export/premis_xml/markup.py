"""Build XML elements as text, and look into a record's graph for what goes in them."""

from collections.abc import Iterable, Mapping
from xml.sax.saxutils import escape

from premisagent.model.text import xml_safe
from premisagent.rdf import vocabulary as v
from premisagent.rdf.loc_vocabularies import LABELS
from premisagent.rdf.triple_index import Index


def leaf(name: str, *texts: str) -> str:
    """Return an element for each text that is not empty."""
    return "".join(
        f"<{name}>{escape(xml_safe(text), {chr(13): '&#13;'})}</{name}>" for text in texts if text
    )


def branch(name: str, *children: str) -> str:
    """Return an element, or nothing if it would be empty."""
    inside = "".join(children)
    return f"<{name}>{inside}</{name}>" if inside else ""


def entity(name: str, *children: str, attributes: str = "") -> str:
    """Return an object, event, agent or rights. Readers that take one alone need its version."""
    return f'<{name}{attributes} version="3.0">{"".join(children)}</{name}>'


def identifier(name: str, value: str, *more: str, kind: str = "") -> str:
    """Return one of PREMIS's many pairs of a type and a value."""
    if not kind:
        kind = "UUID" if value.startswith("urn:uuid:") else "URI"
        value = value.removeprefix("urn:uuid:")
    return branch(name, leaf(name + "Type", kind), leaf(name + "Value", value), *more)


class Graph(Index):
    def label(self, term: str) -> str:
        """Return a node's label, a vocabulary's word for a term, or else the term's own name."""
        known = self.text(term, v.LABEL) or self.text(term, v.NAME) or LABELS.get(term)
        if known or not term.startswith((v.LOC, v.LOCAL, v.EBUCORE, v.ODRL, v.PREMIS)):
            return known or term
        return term.replace("#", "/").replace(":", "/").rpartition("/")[2]

    def labels(self, node: str, predicate: str) -> list[str]:
        return [*self.texts(node, predicate), *map(self.label, self.links(node, predicate))]

    def first_label(self, node: str, predicate: str, default: str = "") -> str:
        return next(iter(self.labels(node, predicate)), default)

    def type_label(self, node: str, *namespaces: str, default: str = "unknown") -> str:
        return next(map(self.label, self.types(node, *namespaces)), default)

    def types(self, node: str, *namespaces: str) -> list[str]:
        return [kind for kind in self.links(node, v.TYPE) if kind.startswith(namespaces)]

    def by_role(self, node: str, namespace: str, codes: Iterable[str]) -> list[tuple[str, str]]:
        """Return the code of each property from a vocabulary that `node` has, with its value."""
        return [(code, other) for code in codes for other in self.links(node, namespace + code)]

    def role_links(self, name: str, node: str, namespace: str, roles: Mapping[str, str]) -> str:
        """Return an element, such as a linkingAgentIdentifier, for each holder of a role."""
        return "".join(
            identifier(name + "Identifier", holder, leaf(name + "Role", roles[code]))
            for code, holder in self.by_role(node, namespace, roles)
        )
