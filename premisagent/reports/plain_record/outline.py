"""Whatever a record says that no plain line has told, as an outline, so that nothing is hidden."""

from collections.abc import Iterator

from premisagent.rdf import vocabulary as v
from premisagent.reports.plain_record.graph import Graph

_WORDS = {
    v.USED_BY: "event",
    v.GENERATED_BY: "made by event",
    v.ENDED: "at",
    v.EXECUTING_PROGRAM: "program",
    v.IMPLEMENTER: "implementer",
    v.EDM + "isNextInSequence": "comes after",
    v.CLOSE_MATCH: "registry",
}
_DEEPEST, _LONGEST = 12, 160


def outline(graph: Graph) -> Iterator[str]:
    """Two spaces at the start of a line put it one level down."""
    file = graph.record.file
    for earlier in graph.record.earlier:  # a new version inherits these, and has told them
        graph.mark_told(*((earlier.iri, *said) for said in graph.about(file.iri)))
    for node in (file.iri, file.location.iri if file.location else ""):
        yield from _about(graph, node, 0)
    for node in graph.nodes:
        # A term's declaration, or a bare type, says nothing about the file.
        is_news = any(predicate != v.TYPE for predicate, _ in graph.untold(node))
        if is_news and not node.startswith((v.LOCAL, v.LOC)):
            yield f"about {graph.name(node)}"
            yield from _about(graph, node, 1)


def _about(graph: Graph, node: str, depth: int) -> Iterator[str]:
    said = list(graph.untold(node))
    graph.mark_told(*((node, *each) for each in said))
    for predicate, value in said:
        name = graph.name(value)
        is_described = isinstance(value, str) and value not in graph.versions
        if is_described and name == value and name.startswith(("urn:uuid:", "_:")):
            name = "".join(graph.kinds(name)[:1]) or ("" if graph.about(name) else name)
        name = name if len(name) <= _LONGEST else name[:_LONGEST] + "…"
        yield f"{'  ' * depth}{_WORDS.get(predicate) or graph.name(predicate)}: {name}".rstrip()
        if is_described and depth < _DEEPEST and not str(value).startswith((v.LOCAL, v.LOC)):
            yield from _about(graph, str(value), depth + 1)
