"""All that has happened to a file, in order, whichever tool recorded it."""

from dataclasses import dataclass

from premisagent.model.record import Event, File, Record
from premisagent.model.times import instant, nanoseconds, precise
from premisagent.rdf import vocabulary as v
from premisagent.rdf.loc_vocabularies import LABELS
from premisagent.reports.plain_record.graph import Graph

_TIMES = (v.ENDED, v.STARTED, v.PROV + "atTime", v.DCT + "date")
_SOURCE, _MADE = v.OBJECT_ROLE + "sou", v.OBJECT_ROLE + "out"


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    time: str
    """In ISO 8601 and UTC. Another tool may have given only a date, other text, or nothing."""
    name: str
    """Such as `fixity check`."""
    outcome: str
    """`success`, `warning` or `fail`. Another tool may have given other words, or none."""
    agents: tuple[str, ...]
    notes: tuple[str, ...]
    count: int = 1
    """How many checks in a row had this result; `first` is when the first of them started."""
    first: str = ""
    earlier_version: bool = False
    """It happened to bytes that have since been replaced or given up."""


def history(graph: Graph) -> tuple[HistoryEntry, ...]:
    """The product's own events keep their order even where the clock went back."""
    record = graph.record
    entries = [
        _own(event, file is not record.file)
        for file in _oldest_first(record)
        for event in file.events
    ]
    others = [_of_another_tool(graph, *each) for each in _other_events(graph).items()]
    for entry in sorted(others, key=_moment):
        at = _moment(entry)
        before = (n for n in range(len(entries), 0, -1) if _moment(entries[n - 1]) <= at)
        entries.insert(next(before, 0), entry)
    return tuple(entries)


def _moment(entry: HistoryEntry) -> float:
    at = nanoseconds(entry.time + "-01-01"[max(len(entry.time) - 4, 0) :])  # a year or a month
    return float("inf") if at is None else at


def _oldest_first(record: Record) -> list[File]:
    versions = list(record.versions())
    given_up = [file for file in record.earlier if file not in versions]
    given_up.sort(key=lambda file: [e.started for e in file.events[-1:]])
    return [*given_up, *reversed(versions)]


def _own(event: Event, earlier_version: bool) -> HistoryEntry:
    agents = (event.authorizer, event.implementer, event.program)
    return HistoryEntry(
        event.ended,
        LABELS[v.EVENT_TYPE + event.type],
        LABELS[v.OUTCOME + event.outcome],
        tuple(f"{each.name} {each.version}".strip() for each in agents if each),
        tuple(filter(None, (event.detail, *event.notes))),
        event.count,
        event.first,
        earlier_version,
    )


def _other_events(graph: Graph) -> dict[str, set[str]]:
    """Return each event that the record's model does not hold, and the versions that it is of."""
    events: dict[str, set[str]] = {}
    for node in graph.nodes:
        kinds = [each for each in graph.peek(node, v.TYPE) if isinstance(each, str)]
        if not any(each == v.EVENT or each.startswith(v.EVENT_TYPE) for each in kinds):
            continue
        for file in graph.versions:
            links = [(file, link, node) for link in (v.USED_BY, v.GENERATED_BY)]
            links += [(node, link, file) for link in (v.USED, v.GENERATED, _SOURCE, _MADE)]
            if any(value in graph.peek(subject, link) for subject, link, value in links):
                events.setdefault(node, set()).add(file)
                graph.mark_told(*links)
    return events


def _of_another_tool(graph: Graph, node: str, versions: set[str]) -> HistoryEntry:
    times = [time for predicate in _TIMES for time in graph.words(node, predicate)]
    roles = [p for p, _ in graph.about(node) if p.startswith(v.AGENT_ROLE)]
    roles = [*sorted(set(roles), reverse=True), v.PROV + "wasAssociatedWith"]
    notes = [*graph.words(node, v.NOTE), *graph.words(node, v.OUTCOME_NOTE)]
    for link, lead in ((_SOURCE, "from"), (_MADE, "to"), (v.GENERATED, "it made")):
        others = (each for each in graph.links(node, link) if each not in graph.versions)
        notes += [f"{lead} {graph.name(each)}" for each in others]
    return HistoryEntry(
        _in_utc(times[0]) if times else "",
        graph.kinds(node)[0],
        ", ".join(graph.words(node, v.HAS_OUTCOME)),
        tuple(dict.fromkeys(agent for role in roles for agent in graph.words(node, role))),
        tuple(notes),
        earlier_version=graph.record.file.iri not in versions,
    )


def _in_utc(time: str) -> str:
    at = nanoseconds(time) if "T" in time else None
    return time if at is None or precise(at) is None else instant(at)
