"""Tell the triples that many records repeat, and let each of those through once."""

import hashlib
import sqlite3
from collections.abc import Iterator

import pyoxigraph as ox

from premisagent.rdf import vocabulary as v
from premisagent.rdf.reading import parse_quads

_SOURCE = ox.NamedNode(v.OBJECT_ROLE + "sou")
_REMEMBERED = 20_000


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


def key_of(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=12).digest()


class Once:
    """A set that spills to a temporary file."""

    def __init__(self) -> None:
        self._recent: set[object] = set()
        self._all = sqlite3.connect("")
        self._all.execute("CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID")

    def is_first(self, thing: object) -> bool:
        if thing in self._recent:
            return False
        if len(self._recent) >= _REMEMBERED:
            self._recent.clear()
        self._recent.add(thing)
        return bool(
            self._all.execute(
                "INSERT OR IGNORE INTO seen VALUES (?)", (key_of(str(thing)),)
            ).rowcount
        )

    def close(self) -> None:
        self._all.close()
