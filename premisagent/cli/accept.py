"""`premisagent accept`."""

from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import say
from premisagent.model.states import State

if TYPE_CHECKING:
    pass


_NEXT_STEPS = {
    State.CORRUPT: "Corruption is not accepted without --force; `premisagent repair` undoes it.",
    State.MISSING: "A missing file cannot be accepted; `premisagent forget` gives it up.",
    State.BAD_RECORD: (
        "A bad record comes first: `premisagent reindex --prefer` settles it, or "
        "`premisagent sign` if it is the signature that fails."
    ),
}


@click.command(
    "accept", epilog='\b\nExample:\n  premisagent accept box1/list.csv --reason "dates corrected"'
)
@options.files
@options.approving
@click.option(
    "--force", is_flag=True, help="Accept corrupt files too, and a named bag that is invalid."
)
@options.locating
@options.reading
@options.as_json
@options.quiet
def accept_command(files: tuple[str, ...], **flags: Any) -> int:
    """Say that a change was meant.

    The file gets a new version, and the old one stays in its record. A folder stands for the
    changed files below it.
    """
    from premisagent.commands.accept import accept

    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = accept(
            files, options.options_from(flags, files[0]), control, options.approval_from(flags)
        )
    code = summaries.report(summary, flags | {"quiet": True})
    if not flags["as_json"]:
        for path in () if flags["quiet"] else summary.accepted:
            say(f"{'accepted':<10}  {path}")
        if not (summary.accepted or code or flags["quiet"]):
            say("Nothing to accept: no change is known.")
        for state, step in _NEXT_STEPS.items():
            if summary.counts[state]:
                say(step)
    return code
