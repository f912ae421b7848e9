"""Write the PREMIS XML document: objects, then events, agents and rights, each of them once."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import BinaryIO

from premisagent.model.record import AgentKind
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import as_triple
from premisagent.reports.export.premis_xml import objects, rights
from premisagent.reports.export.premis_xml.markup import Graph, branch, entity, identifier, leaf
from premisagent.reports.file_with_record import Item
from premisagent.reports.shared_triples import parsed
from premisagent.store.scratch.temporary import SeenSet

_START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<premis xmlns="http://www.loc.gov/premis/v3" version="3.0"\n'
    '  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"\n'
    f'  xmlns:ebucore="{v.EBUCORE}" xmlns:pa="{v.LOCAL}">\n'
)
_OBJECTS, _EVENTS, _AGENTS, _RIGHTS = range(4)
_AGENT_ROLES = {
    "exe": "executing program",
    "aut": "authorizer",
    "imp": "implementer",
    "val": "validator",
}
_OBJECT_ROLES = {"sou": "source", "out": "outcome"}


def write_premis_xml(items: Iterable[Item], out: BinaryIO) -> None:
    with ExitStack() as stack:
        seen = stack.enter_context(closing(SeenSet()))
        # The schema wants all objects first, so the rest waits in temporary files.
        later = [stack.enter_context(tempfile.TemporaryFile()) for _ in (_EVENTS, _AGENTS, _RIGHTS)]
        out.write(_START.encode())
        for item in items:
            triples = map(as_triple, parsed(item.turtle, item.place.uri))
            graph = Graph(rights.with_nodes_for_literal_rights(triples))
            for section, element in _elements(graph, seen):
                (out, *later)[section].write(element.encode() + b"\n")
        for section_file in later:
            section_file.seek(0)
            shutil.copyfileobj(section_file, out)
        out.write(b"</premis>\n")


def _elements(graph: Graph, seen: SeenSet) -> Iterator[tuple[int, str]]:
    for kind, category in objects.CATEGORIES.items():
        for node in filter(seen.is_first, graph.instances(kind)):
            yield _OBJECTS, objects.object_element(graph, node, category)
            for statement in rights.rights_statements(graph, node):
                if seen.is_first(statement[0]):
                    yield _RIGHTS, rights.rights_element(graph, *statement)
    for node in filter(seen.is_first, graph.instances(v.EVENT)):
        yield _EVENTS, _event(graph, node)
    for agent_kind in AgentKind:
        for node in filter(seen.is_first, graph.instances(v.PREMIS + agent_kind)):
            yield _AGENTS, _agent(graph, node, agent_kind)


def _event(graph: Graph, node: str) -> str:
    times = (graph.text(node, term) for term in (v.ENDED, v.STARTED, v.DCT + "date"))
    details = graph.texts(node, v.NOTE)
    if count := graph.text(node, v.CHECK_COUNT):
        since = graph.text(node, v.FIRST_CHECKED)
        details.append(f"the latest of {count} checks with this result since {since}")
    notes = (
        branch("eventOutcomeDetail", leaf("eventOutcomeDetailNote", n))
        for n in graph.texts(node, v.OUTCOME_NOTE)
    )
    outcome = leaf("eventOutcome", graph.first_label(node, v.HAS_OUTCOME))
    made = [each for each in graph.links(node, v.GENERATED) if graph.is_a(each, v.FILE)]
    as_outcome = leaf("linkingObjectRole", "outcome")
    return entity(
        "event",
        identifier("eventIdentifier", node),
        leaf("eventType", graph.type_label(node, v.EVENT_TYPE)),
        leaf("eventDateTime", next(filter(None, times), "unknown")),
        *(branch("eventDetailInformation", leaf("eventDetail", each)) for each in details),
        branch("eventOutcomeInformation", outcome, *notes),
        graph.role_links("linkingAgent", node, v.AGENT_ROLE, _AGENT_ROLES),
        *(identifier("linkingObjectIdentifier", each) for each in graph.links(node, v.USED)),
        *(identifier("linkingObjectIdentifier", each, as_outcome) for each in made),
        graph.role_links("linkingObject", node, v.OBJECT_ROLE, _OBJECT_ROLES),
    )


def _agent(graph: Graph, node: str, kind: AgentKind) -> str:
    local_ids = graph.texts(node, v.IDENTIFIER)
    return entity(
        "agent",
        identifier("agentIdentifier", node),
        *(identifier("agentIdentifier", each, kind="local") for each in local_ids),
        leaf("agentName", graph.label(node)),
        leaf("agentType", kind.name.lower()),
        leaf("agentVersion", graph.text(node, v.VERSION)),
        leaf("agentNote", *graph.texts(node, v.NOTE)),
    )
