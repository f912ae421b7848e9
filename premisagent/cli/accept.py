"""`premisagent accept`."""

from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import say
from premisagent.model.settings import AcceptOnly
from premisagent.model.states import State

_NONE: dict[AcceptOnly | None, str] = {
    AcceptOnly.VIRUS: "no infected file was named; a folder does not stand for one",
    AcceptOnly.PACKAGE: "no invalid package was named; a folder above it does not stand for one",
}


@options.command("accept", 'box1/list.csv --reason "dates corrected"')
@options.files
@options.approving
@click.option(
    "--force", is_flag=True, help="Accept corrupt files too, and a named bag that is invalid."
)
@click.option("--only", **options.one_of(AcceptOnly), help="Settle no other kind of problem.")
@options.locating
@options.reading
@options.json_or_quiet
def accept_command(files: tuple[str, ...], only: AcceptOnly | None, **flags: Any) -> int:
    """Say that a change was meant.

    The file gets a new version, and the old one stays in its record. A folder stands for the
    changed files below it. An infected file that is named is kept, and no longer a problem.
    """
    from premisagent.commands.accept import accept

    with terminal.attended(quiet=flags["quiet"]) as control:
        settings, approval = options.options_from(flags, files[0]), options.approval_from(flags)
        summary = accept(files, settings, control, approval, only)
    is_for_people = not (flags["as_json"] or flags["quiet"])
    for path in summary.accepted if is_for_people else ():
        say(f"{'accepted':<10}  {path}")
    code = summaries.report(summary, flags | {"quiet": True})
    if is_for_people and not (summary.accepted or code):
        why = "patterns keep some files from being looked at" if summary.excluded else ""
        say(f"Nothing to accept: {why or _NONE.get(only, 'no change is known')}.")
    if summary.counts[State.CORRUPT] and not flags["as_json"]:
        say("Corruption is not accepted without --force.")
    return code
