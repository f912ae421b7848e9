"""A record as a person would read it, and as JSON."""

import re
from collections.abc import Iterator
from typing import Any

from premisagent.cli.output.outline import outline
from premisagent.commands.show import Shown
from premisagent.model.format_plan import Advice, FormatPlan
from premisagent.model.quantities import counted, size_in_words
from premisagent.model.record import Agent, Event, File, Format, Outcome
from premisagent.model.traits import Property, Traits

_MOST_MEMBERS = 100
_YES_NO = {"true": "yes", "false": "no"}
_OUTCOMES = {Outcome.SUCCESS: "success", Outcome.WARNING: "warning", Outcome.FAIL: "fail"}


def as_lines(shown: Shown) -> Iterator[str]:
    record = shown.record
    yield shown.path
    state = f"{shown.state}: {shown.detail}" if shown.detail else shown.state
    if shown.touched and shown.state not in ("missing", "forgotten"):
        state += " (at the last run; the file has been touched or removed since)"
    yield _row("State", state)
    yield from _file_lines(record.file, shown.plan)
    for file in record.earlier:
        yield ""
        yield "Earlier at this path"
        yield from _file_lines(file, shown.plan)
    if record.foreign:
        yield ""
        yield "Also on record"
        yield from outline(record)


def as_document(shown: Shown) -> dict[str, Any]:
    record = shown.record
    return {
        "path": shown.path,
        "state": shown.state,
        "detail": shown.detail,
        **_file_document(record.file, shown.plan),
        "earlier": [_file_document(file, shown.plan) for file in record.earlier],
        "other_statements": [" ".join(statement) + " ." for statement in record.foreign],
    }


def _row(label: str, value: str) -> str:
    return f"  {label:<14} {value}"


def _file_lines(file: File, plan: FormatPlan) -> Iterator[str]:
    for each in file.formats:
        yield _row("Format", _format_in_words(each))
        if advice := plan.get(each.puid):
            dispute = " (the plan's rows for this format disagree)" * advice.is_disputed
            yield _row("Risk", "; ".join(filter(None, (advice.risk, advice.action))) + dispute)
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
    yield from _trait_lines(file.traits)
    yield from _member_lines(file)
    yield "  History"
    for event in file.events:
        who = ", ".join(
            _agent_in_words(each)
            for each in (event.authorizer, event.implementer, event.program)
            if each
        )
        yield f"    {_clock(event.ended)}  {_event_name(event)}: {_OUTCOMES[event.outcome]} ({who})"
        if event.count > 1:
            yield f"      the same result {event.count:,} times since {_clock(event.first)}"
        yield from (f"      {text}" for text in (event.detail, *event.notes) if text)


def _trait_lines(traits: Traits) -> Iterator[str]:
    for application in traits.applications:
        version = "" if application.version in application.label else f" {application.version}"
        yield _row("Made with", application.label + version)
    if traits.created:
        yield _row("Made", _clock(traits.created))
    for inhibitor in traits.inhibitors:
        yield _row("Locked", inhibitor.note or ", ".join(inhibitor.inhibits))
    if traits.properties:
        yield "  Properties"
    yield from (f"    {_property_in_words(each)}" for each in traits.properties)
    for track in traits.tracks:
        yield _row("Track", "; ".join([track.codec, *map(_property_in_words, track.properties)]))


def _property_in_words(given: Property) -> str:
    name = re.sub(r"(?<=[a-z])([A-Z])", r" \1", given.name).lower()
    value = f"{given.value[2:-1]} seconds" if given.kind == "duration" else given.value
    return f"{name}: {_YES_NO.get(value, value) if given.kind == 'boolean' else value}"


def _member_lines(file: File) -> Iterator[str]:
    def below(container: File, depth: int) -> Iterator[str]:
        for member in container.members:
            formats = ", ".join(map(_format_in_words, member.formats))
            size = size_in_words(member.size or 0)
            yield f"{'  ' * depth}{member.original_name}: {size}, {formats}"
            yield from below(member, depth + 1)

    lines = list(below(file, 2))
    if lines:
        yield "  Members"
    yield from lines[:_MOST_MEMBERS]
    if len(lines) > _MOST_MEMBERS:
        yield f"    and {len(lines) - _MOST_MEMBERS:,} more; --json lists them all"


def _properties_document(properties: tuple[Property, ...]) -> list[dict[str, str]]:
    return [{"name": each.name, "value": each.value, "type": each.kind} for each in properties]


def _format_in_words(given: Format) -> str:
    if given.local_id:
        return f"{given.title} ({given.local_id}, not in PRONOM{', a guess' * given.guessed})"
    if not given.puid:
        return f"{given.title} (not identified by PRONOM)"
    return f"{given.title} ({given.puid}{', a guess' if given.guessed else ''})"


def _agent_in_words(agent: Agent) -> str:
    return f"{agent.name} {agent.version}".strip()


def _event_name(event: Event) -> str:
    return event.type.name.lower().replace("_", " ")


def _clock(time: str) -> str:
    return f"{time[:10]} {time[11:19]} UTC" if time.endswith("Z") else time


def _file_document(file: File, plan: FormatPlan) -> dict[str, Any]:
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
                "name": _event_name(event),
                "started": event.started,
                "ended": event.ended,
                "outcome": _OUTCOMES[event.outcome],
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
