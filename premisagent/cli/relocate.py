"""`premisagent relocate`."""

from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import say
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted

if TYPE_CHECKING:
    from premisagent.commands.relocate import RelocateSummary


@options.command(
    "relocate", "/srv/archive --to /var/lib/premisagent/archive", "/srv/archive --beside"
)
@options.path
@options.path_flag("--to", what="DIR", help="Move them to this new or empty folder.")
@click.option(
    "--beside", is_flag=True, help="Move each sidecar to its file, and the state to the root."
)
@options.path_flag(
    "--state-to", what="DIR", help="Put the state here instead. This may be where it already is."
)
@options.locating
@options.dry_run
@options.json_or_quiet
def relocate_command(path: str | None, to: str | None, beside: bool, **flags: Any) -> int:
    """Move a collection's sidecars and state.

    No file is read, and all checks go on counting. --sidecar-dir and --state-dir say where the
    records are now. Stop any watcher first. If it is interrupted, nothing is lost; run it again.
    """
    from premisagent.commands.relocate import relocate

    if beside == (to is not None):
        raise UsageError("give either --to DIR or --beside")
    path = options.one_path(path, flags)
    settings = options.options_from(flags, path)
    with terminal.attended(quiet=flags["quiet"], in_bytes=False) as control:
        summary = relocate(path, to, flags["state_to"], settings, control, flags["dry_run"])
    code = summaries.report(summary, flags | {"quiet": True})
    if not (flags["as_json"] or flags["quiet"]):
        _tell(summary, flags)
    if flags["config"] and not (summary.was_there or flags["dry_run"]):
        terminal.complain(f"change {flags['config']} to match: {_needed(summary)}", "warning")
    return code


def _tell(summary: "RelocateSummary", flags: dict[str, Any]) -> None:
    place = f"under {summary.sidecar_dir}" if summary.sidecar_dir else "beside the files"
    verb = "would be" if flags["dry_run"] else "are now"
    if summary.was_there and not summary.sidecars_moved:
        verb = "are already"
    if summary.exit_code:
        say(f"The catalog of {summary.root} is in {summary.state_dir}.")
        say(f"Not every sidecar is {place} yet.")
    else:
        catalog = f"with the catalog in {summary.state_dir}"
        say(f"The records of {summary.root} {verb} {place}, {catalog}.")
    if summary.in_packages:
        many = counted(summary.in_packages, "file")
        say(f"The sidecars of {many} in bags or OCFL are kept with the catalog.")
    if summary.findings:
        say("A bad record stays where it was. Settle it, then run this again.")
    if flags["dry_run"]:
        say("This was a dry run: nothing was written.")
    elif not summary.was_there:
        say(f"Your own commands find them. Cron jobs and other users need {_needed(summary)}.")


def _needed(summary: "RelocateSummary") -> str:
    return summary.flags or "no --sidecar-dir or --state-dir"
