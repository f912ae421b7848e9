"""The commands that add what only the institution knows: `annotate`, `event` and `sign`."""

import re
import time
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from premisagent.cli import options, summaries, terminal
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted
from premisagent.model.record import Agent, AgentKind
from premisagent.model.text import note
from premisagent.model.times import SECOND, instant, nanoseconds
from premisagent.rdf import terms
from premisagent.rdf.vocabulary import XSD

_A_DAY_AHEAD = 86_400 * SECOND


@click.command(
    "annotate", epilog="\b\nExample:\n  premisagent annotate /srv/archive --profile rights.toml"
)
@click.argument("path", type=options.PATH)
@click.option("--profile", type=options.PATH, metavar="FILE", help="The profile, in TOML.")
@options.locating
@options.dry_run
@options.as_json
@options.quiet
def annotate_command(path: str, **flags: Any) -> int:
    """State rights, policies, identifiers and more from a profile.

    Applying a profile again replaces what it said before, and nothing else.
    """
    from premisagent.actions.annotate import annotate

    settings, dry_run = options.options_from(flags, path), flags["dry_run"]
    if settings.profile is None:
        raise UsageError("give a --profile")
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = annotate(path, settings.profile, settings, control, dry_run=dry_run)
    verb = "Would change" if dry_run else "Changed"
    return summaries.report_briefly(
        summary, flags, f"{verb} {counted(len(summary.annotated), 'record')}."
    )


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


@click.command(
    "event",
    epilog="\b\nExamples:\n"
    "  premisagent event a.pdf --type 'virus check' --outcome success --agent ClamAV\n"
    "  premisagent event a.jp2 --type migration --source a.tif",
)
@click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
@click.option(
    "--type",
    "kind",
    required=True,
    type=options.Parsed("type", terms.EVENT_TYPES.choose),
    help="A PREMIS event type, by label or code.",
)
@click.option("--outcome", type=options.Parsed("success|warning|fail", terms.OUTCOMES.choose))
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
@click.option("--source", type=options.PATH, metavar="FILE", help="The file that it was made from.")
@options.locating
@options.as_json
@options.quiet
def event_command(files: tuple[str, ...], **flags: Any) -> int:
    """Record what another tool did to files.

    A file that has no record yet is described first. One that is changed, corrupt or missing is
    reported, and can get only a quarantine, unquarantine, transfer, deletion, deaccession or
    failed fixity check.
    """
    from premisagent.actions.event import Happening, record_event

    kind, name = AgentKind[flags["agent_type"].upper()], note(flags["agent"] or "").strip()
    if flags["agent_version"] and not (name and kind.is_tool):
        raise UsageError("--agent-version goes with an --agent that is software or hardware")
    happening = Happening(
        type=flags["kind"],
        outcome=flags["outcome"],
        notes=flags["notes"],
        agent=Agent.named(kind, name, note(flags["agent_version"])) if name else None,
        at=flags["at"],
    )
    summary = record_event(files, flags["source"], happening, options.options_from(flags, files[0]))
    done = f"Recorded: {terms.LABELS[happening.type]} of {counted(len(summary.events), 'file')}."
    return summaries.report_briefly(summary, flags, done if summary.events else "Nothing recorded.")


@click.command("sign", epilog="\b\nExample:\n  premisagent sign /srv/archive --key archive.pem")
@click.argument("path", type=options.PATH)
@click.option(
    "--key", required=True, type=options.PATH, metavar="PEM", help="An Ed25519 or RSA key."
)
@click.option("--passphrase-file", type=options.PATH, metavar="FILE", help="For an encrypted key.")
@options.locating
@options.reading
@options.as_json
@options.quiet
def sign_command(path: str, key: str, passphrase_file: str | None, **flags: Any) -> int:
    """Add a digital signature to each file's record.

    Files are read, and signed only if they are as recorded. `verify --trust` checks signatures.
    """
    from premisagent.actions.sign import sign

    try:
        passphrase = Path(passphrase_file).read_bytes().rstrip(b"\r\n") if passphrase_file else None
    except OSError as error:
        raise UsageError(f"cannot read {passphrase_file}: {error.strerror}") from None
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = sign(path, key, passphrase, options.options_from(flags, path), control)
    return summaries.report_briefly(summary, flags, f"Signed {counted(summary.signed, 'file')}.")
