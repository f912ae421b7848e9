"""A record as a person would read it, and as JSON."""

from collections.abc import Iterator
from typing import Any

from premisagent.actions.show import Shown
from premisagent.model.quantities import counted, size_in_words
from premisagent.model.record import Agent, Event, File, Format, Outcome, Statement
from premisagent.rdf.vocabulary import PREFIXES

_OUTCOMES = {Outcome.SUCCESS: "success", Outcome.WARNING: "warning", Outcome.FAIL: "fail"}


def as_lines(shown: Shown) -> Iterator[str]:
    record = shown.record
    yield shown.path
    state = f"{shown.state}: {shown.detail}" if shown.detail else shown.state
    if shown.touched and shown.state not in ("missing", "forgotten"):
        state += " (at the last run; the file has been touched or removed since)"
    yield _row("State", state)
    yield from _file_lines(record.file)
    for file in record.earlier:
        yield ""
        yield "Earlier at this path"
        yield from _file_lines(file)
    if record.foreign:
        yield ""
        yield "Other statements"
        for statement in record.foreign:
            yield "  " + _abbreviated(statement, record.file.iri)


def as_document(shown: Shown) -> dict[str, Any]:
    record = shown.record
    return {
        "path": shown.path,
        "state": shown.state,
        "detail": shown.detail,
        **_file_document(record.file),
        "earlier": [_file_document(file) for file in record.earlier],
        "other_statements": [" ".join(statement) + " ." for statement in record.foreign],
    }


def _row(label: str, value: str) -> str:
    return f"  {label:<14} {value}"


def _file_lines(file: File) -> Iterator[str]:
    for each in file.formats:
        yield _row("Format", _format_in_words(each))
    if file.mime:
        yield _row("MIME type", file.mime)
    if file.size is not None:
        exact = f" ({counted(file.size, 'byte')})" if file.size >= 1000 else ""
        yield _row("Size", size_in_words(file.size) + exact)
    if file.modified:
        yield _row("Modified", _clock(file.modified))
    for fixity in file.fixities:
        yield _row(fixity.algorithm, fixity.value + (fixity.source and f" (from {fixity.source})"))
    yield _row("Original name", file.original_name)
    if file.location:
        yield _row("Location", file.location.path)
    yield _row("Identifier", file.iri)
    yield "  History"
    for event in file.events:
        who = ", ".join(_agent_in_words(each) for each in (event.authorizer, event.program) if each)
        yield f"    {_clock(event.ended)}  {_event_name(event)}: {_OUTCOMES[event.outcome]} ({who})"
        if event.count > 1:
            yield f"      the same result {event.count:,} times since {_clock(event.first)}"
        yield from (f"      {text}" for text in (event.detail, *event.notes) if text)


def _format_in_words(given: Format) -> str:
    if not given.puid:
        return f"{given.title} (not identified by PRONOM)"
    return f"{given.title} ({given.puid}{', a guess' if given.guessed else ''})"


def _agent_in_words(agent: Agent) -> str:
    return f"{agent.name} {agent.version}".strip()


def _event_name(event: Event) -> str:
    return event.type.name.lower().replace("_", " ")


def _clock(time: str) -> str:
    return f"{time[:10]} {time[11:19]} UTC" if time.endswith("Z") else time


def _abbreviated(statement: Statement, file: str) -> str:
    def short(term: str) -> str:
        for prefix, namespace in PREFIXES.items():
            if term.startswith("<" + namespace):
                return f"{prefix}:{term[1 + len(namespace) : -1]}"
        return "this file" if term == f"<{file}>" else term

    return "  ".join(map(short, statement))


def _file_document(file: File) -> dict[str, Any]:
    return {
        "iri": file.iri,
        "original_name": file.original_name,
        "location": file.location.path if file.location else None,
        "size": file.size,
        "modified": file.modified,
        "mime": file.mime or None,
        "digests": [
            {"algorithm": each.algorithm, "value": each.value, "source": each.source or None}
            for each in file.fixities
        ],
        "formats": [
            {
                "puid": each.puid or None,
                "name": each.label,
                "version": each.version or None,
                "guess": each.guessed,
            }
            for each in file.formats
        ],
        "supersedes": file.supersedes,
        "events": [
            {
                "type": event.type,
                "name": _event_name(event),
                "started": event.started,
                "ended": event.ended,
                "outcome": _OUTCOMES[event.outcome],
                "detail": event.detail or None,
                "notes": event.notes,
                "count": event.count,
                "agents": [
                    {"name": each.name, "version": each.version or None, "note": each.note or None}
                    for each in (event.program, event.authorizer)
                    if each
                ],
            }
            for event in file.events
        ],
    }
