"""`premisagent event`."""

import re
import time
from datetime import datetime
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted
from premisagent.model.record import Agent, AgentKind
from premisagent.model.text import note
from premisagent.model.times import SECOND, instant, nanoseconds
from premisagent.rdf import loc_vocabularies
from premisagent.rdf.vocabulary import XSD

_A_DAY_AHEAD = 86_400 * SECOND


def _moment(text: str) -> tuple[str, str]:
    """A time without a zone is this host's."""
    try:
        moment = datetime.fromisoformat(text.strip()).astimezone()
    except (ValueError, OverflowError):
        raise UsageError(f"{text!r} is not a time; write it like 2026-03-01T14:30:00Z") from None
    at = nanoseconds(moment.isoformat()) or 0
    if at > time.time_ns() + _A_DAY_AHEAD:
        raise UsageError(f"{text} is in the future")
    if re.fullmatch(r"\d{4}-?\d\d-?\d\d", text.strip()):
        return moment.date().isoformat(), XSD + "date"
    return instant(at), XSD + "dateTime"


@options.command(
    "event",
    "box1 --type 'virus check' --outcome success --agent ClamAV",
    "a.jp2 --type migration --source a.tif",
)
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="PATH...")
@click.option(
    "--type",
    "kind",
    required=True,
    type=options.Parsed("type", loc_vocabularies.EVENT_TYPES.choose),
    help="A PREMIS event type, by label or code.",
)
@click.option(
    "--outcome", type=options.Parsed("success|warning|fail", loc_vocabularies.OUTCOMES.choose)
)
@click.option("--note", "notes", multiple=True, help="Repeatable: what came of it.")
@click.option("--agent", metavar="NAME", help="What, or who, did it.")
@click.option("--agent-version", metavar="VERSION", default="")
@click.option(
    "--agent-type",
    type=click.Choice([kind.name.lower() for kind in AgentKind], case_sensitive=False),
    default="software",
    show_default=True,
)
@click.option(
    "--at", type=options.Parsed("time", _moment), help="When, in ISO 8601.  [default: now]"
)
@options.path_flag("--source", help="The file that it was made from.")
@options.locating
@options.json_or_quiet
def event_command(files: tuple[str, ...], **flags: Any) -> int:
    """Record what another tool did to files.

    A folder stands for the files below it. A file that has no record yet is described first. One
    that is changed, corrupt or missing is reported, and can get only a quarantine, unquarantine,
    transfer, deletion, deaccession or failed fixity check.
    """
    from premisagent.commands.event import OutsideEvent, record_event

    kind, name = AgentKind[flags["agent_type"].upper()], note(flags["agent"] or "").strip()
    if flags["agent_version"] and not (name and kind.is_tool):
        raise UsageError("--agent-version goes with an --agent that is software or hardware")
    outside = OutsideEvent(
        type=flags["kind"],
        outcome=flags["outcome"],
        notes=flags["notes"],
        agent=Agent.named(kind, name, note(flags["agent_version"])) if name else None,
        at=flags["at"],
    )
    settings = options.options_from(flags, files[0])
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = record_event(files, flags["source"], outside, settings, control)
    label = loc_vocabularies.LABELS[outside.type]
    done = f"Recorded: {label} of {counted(len(summary.events), 'file')}."
    return summaries.report_briefly(summary, flags, done if summary.events else "Nothing recorded.")
