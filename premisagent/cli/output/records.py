"""A record as a person would read it, and as JSON."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from operator import attrgetter
from typing import Any

from premisagent.commands.show import Shown
from premisagent.model import bucket_paths
from premisagent.model.format_plan import Advice, FormatPlan
from premisagent.model.notes import with_short_digests
from premisagent.model.paths import as_text
from premisagent.model.quantities import size_in_words
from premisagent.model.record import File
from premisagent.model.traits import Property
from premisagent.reports.plain_record.file_lines import PlainFile
from premisagent.reports.plain_record.history import HistoryEntry
from premisagent.reports.plain_record.rights_and_relations import Line
from premisagent.reports.plain_record.words import clock

_MOST_MEMBERS = 100


def as_lines(shown: Shown) -> Iterator[str]:
    record, plain, listed = shown.record, shown.plain, shown.listed
    yield as_text(listed.path)
    state = f"{shown.state}: {with_short_digests(shown.detail)}" if shown.detail else shown.state
    if shown.state == "ok" != listed.state:
        state = f"{listed.state}: {listed.detail}; it was ok when it was last read"
    elif shown.touched and shown.state not in ("missing", "forgotten"):
        state += " (at the last run; the file has been touched or removed since)"
    yield _row("State", state)
    verdicts = [(each.kind.value, each.detail) for each in listed.faults]
    for said in filter(any, verdicts or [listed.verdict]):
        yield _row("Verdict", ": ".join(filter(None, said)))
    # The pages leave this out, since it tells of the host.
    place = [Line("Location", record.file.location.path)] if record.file.location else []
    yield from _file_lines(plain.file, (*plain.identifiers, *place))
    if lines := (*plain.rights, *plain.relations, *plain.preservation):
        yield ""
        yield from _plain_lines(lines)
    yield ""
    yield "History"
    yield from _history_lines(plain.history)
    for file in plain.earlier:
        yield ""
        yield "Earlier at this path"
        yield from _file_lines(file)
    if plain.other:
        yield ""
        yield "Also on record"
        yield from (f"  {line}" for line in plain.other)


def as_document(shown: Shown) -> dict[str, Any]:
    record = shown.record
    return {
        "path": as_text(shown.listed.path),
        "state": shown.state,
        "detail": shown.detail,
        "standing": shown.listed.state if shown.state == "ok" else shown.state,
        "verdict": shown.listed.verdict[0] or None,
        "faults": [{"kind": each.kind, "detail": each.detail} for each in shown.listed.faults],
        **_file_document(record.file, shown.plan),
        "earlier": [_file_document(file, shown.plan) for file in record.earlier],
        "other_statements": [" ".join(statement) + " ." for statement in record.foreign],
        "history": [asdict(entry) for entry in shown.plain.history],
    }


def _row(label: str, value: str) -> str:
    return f"  {label:<14} {value}"


def _file_lines(file: PlainFile, more: Iterable[Line] = ()) -> Iterator[str]:
    digests = (
        Line(each.algorithm, each.value + (each.source and f" (from {each.source})"))
        for each in file.fixities
    )
    yield from _plain_lines((*file.description, *more, *digests, *file.properties))
    if file.members:
        yield "  Members"
    for each in file.members[:_MOST_MEMBERS]:
        yield f"    {each.path}: {size_in_words(each.size or 0)}, {each.format}"
    if (rest := len(file.members) - _MOST_MEMBERS) > 0:
        yield f"    and {rest:,} more; --json lists them all"


def _plain_lines(lines: Iterable[Line]) -> Iterator[str]:
    for label, group in groupby(lines, attrgetter("label")):
        if label == "Properties":
            yield from (f"  {label}", *(f"    {each.kind}: {each.text}" for each in group))
            continue
        for line in group:
            yield _row(label, f"{line.kind}: {line.text}" if line.kind else line.text)
            yield from (_row("", f"  {detail}") for detail in line.details)


def _history_lines(history: Sequence[HistoryEntry]) -> Iterator[str]:
    earlier = None if any(entry.earlier_version for entry in history) else False
    for entry in history:
        if entry.earlier_version != earlier:
            earlier = entry.earlier_version
            yield "  Of an earlier version:" if earlier else "  Of this version:"
        what = f"{entry.name}: {entry.outcome}" if entry.outcome else entry.name
        who = f" ({', '.join(entry.agents)})" if entry.agents else ""
        yield f"  {clock(entry.time) or 'undated':<23}  {what}{who}"
        if entry.count > 1:
            yield f"      the same result {entry.count:,} times since {clock(entry.first)}"
        yield from (f"      {note}" for note in entry.notes)


def _properties_document(properties: tuple[Property, ...]) -> list[dict[str, str]]:
    return [{"name": each.name, "value": each.value, "type": each.kind} for each in properties]


def _file_document(file: File, plan: FormatPlan) -> dict[str, Any]:
    version = bucket_paths.version_in(file.location.uri if file.location else "")
    return {
        "iri": file.iri,
        "original_name": file.original_name,
        "location": file.location.path if file.location else None,
        **({"version_id": version} if version else {}),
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
                "local_id": each.local_id or None,
                "name": each.label,
                "version": each.version or None,
                "guess": each.guessed,
                "links": each.links,
                "risks": plan.get(each.puid, Advice()).risks,
                "actions": plan.get(each.puid, Advice()).actions,
            }
            for each in file.formats
        ],
        "properties": _properties_document(file.traits.properties),
        "applications": [
            {"name": each.label, "version": each.version or None}
            for each in file.traits.applications
        ],
        "created": file.traits.created or None,
        "inhibitors": [
            {"types": each.locks, "inhibits": each.inhibits, "note": each.note}
            for each in file.traits.inhibitors
        ],
        "tracks": [
            {"codec": each.codec, "properties": _properties_document(each.properties)}
            for each in file.traits.tracks
        ],
        "members": [_file_document(member, plan) for member in file.members],
        "supersedes": file.supersedes,
        "events": [
            {
                "type": event.type,
                "name": event.type.name.lower().replace("_", " "),
                "started": event.started,
                "ended": event.ended,
                "outcome": event.outcome.name.lower(),
                "detail": event.detail or None,
                "notes": event.notes,
                "count": event.count,
                "agents": [
                    {"name": each.name, "version": each.version or None, "note": each.note or None}
                    for each in (event.program, event.authorizer, event.implementer)
                    if each
                ],
            }
            for event in file.events
        ],
    }
