"""Tell the triples that many records repeat from those that belong to one."""

import hashlib
from collections.abc import Iterator

import pyoxigraph as ox

from premisagent.rdf import vocabulary as v
from premisagent.rdf.sidecar.read import parse_quads

_SOURCE = ox.NamedNode(v.OBJECT_ROLE + "sou")


def parsed(turtle: bytes, base: str) -> list[ox.Quad]:
    """Parse a record, with blank nodes of its own, and with the same names each time."""
    quads = parse_quads(turtle, base)
    if not any(
        isinstance(term, ox.BlankNode) for quad in quads for term in (quad.subject, quad.object)
    ):
        return quads
    salt, names = hashlib.sha256(turtle).hexdigest()[:16], dict[ox.BlankNode, ox.BlankNode]()

    def named(node: ox.BlankNode) -> ox.BlankNode:
        return names.setdefault(node, ox.BlankNode(f"b{salt}n{len(names)}"))

    return [
        ox.Quad(
            named(s) if isinstance(s, ox.BlankNode) else s,
            p,
            named(o) if isinstance(o, ox.BlankNode) else o,
        )
        for s, p, o in ((quad.subject, quad.predicate, quad.object) for quad in quads)
    ]


def with_sharing(quads: list[ox.Quad]) -> Iterator[tuple[ox.Quad, bool]]:
    """Yield each triple, and whether another record may have it too.

    A random UUID belongs to one record, but for an event that made one file from another.
    """
    joint = {quad.subject for quad in quads if quad.predicate == _SOURCE}
    last, shared = None, False
    for quad in quads:
        if (subject := quad.subject) != last:
            name, last = str(subject), subject
            shared = not (name.startswith("<urn:uuid:") and name[24:25] == "4") or subject in joint
        yield quad, shared
