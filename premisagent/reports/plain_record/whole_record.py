"""Put a whole record into plain values."""

from dataclasses import dataclass

from premisagent.model.format_plan import FormatPlan
from premisagent.model.paths import as_text
from premisagent.model.record import Record
from premisagent.reports.plain_record import rights_and_relations
from premisagent.reports.plain_record.file_lines import PlainFile, plain_file
from premisagent.reports.plain_record.graph import Graph
from premisagent.reports.plain_record.history import HistoryEntry, history
from premisagent.reports.plain_record.outline import outline
from premisagent.reports.plain_record.rights_and_relations import Line
from premisagent.store.catalog.catalog import Catalog


@dataclass(frozen=True, slots=True)
class PlainRecord:
    """All text in it is the user's, and has to be escaped wherever it is shown."""

    file: PlainFile
    earlier: tuple[PlainFile, ...]
    history: tuple[HistoryEntry, ...]
    identifiers: tuple[Line, ...]
    rights: tuple[Line, ...]
    relations: tuple[Line, ...]
    preservation: tuple[Line, ...]
    """Its medium, policies, needs and signatures."""
    other: tuple[str, ...]
    """An outline of all else that people or other tools have added."""


def plain_record(record: Record, catalog: Catalog, plan: FormatPlan) -> PlainRecord:
    """Return a record in words. The catalog gives the paths of the other files that it names."""

    def path_of(iri: str) -> str | None:
        entry = catalog.by_any_version([iri]) if iri.startswith("urn:") else None
        return as_text(entry.path) if entry else None

    graph = Graph(record, path_of)
    # The outline comes last, as it has what the others left.
    return PlainRecord(
        plain_file(record.file, plan),
        tuple(plain_file(each, plan) for each in record.earlier),
        history(graph),
        tuple(rights_and_relations.identifiers(graph)),
        tuple(rights_and_relations.rights(graph)),
        tuple(rights_and_relations.relations(graph)),
        tuple(rights_and_relations.preservation(graph)),
        tuple(outline(graph)),
    )
