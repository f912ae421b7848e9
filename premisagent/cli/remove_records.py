"""`premisagent remove-records`."""

import time
from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output import terminal
from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.problems.causes import causes_in_json, failed
from premisagent.model.quantities import counted
from premisagent.model.times import SECOND, instant

if TYPE_CHECKING:
    from premisagent.commands.remove_records import Removal

_MOST_LISTED = 5


@options.command("remove-records", "/srv/wrong-folder --yes")
@click.argument("path", type=options.PATH)
@click.option("--yes", is_flag=True, help="Remove them. Without it, say what would go, and exit 2.")
@click.option(
    "--force",
    is_flag=True,
    help="Also sidecars that were there before the first run, or that someone has added to.",
)
@options.locating
@options.json_or_quiet
def remove_records_command(path: str, yes: bool, force: bool, **flags: Any) -> int:
    """Undo a scan of the wrong folder.

    It removes the sidecars and the state that the product wrote for the collection at PATH. Its
    digests and history are then gone for good. Your own files are not touched.
    """
    from premisagent.commands.remove_records import remove_records

    settings = options.options_from(flags, path)
    with terminal.attended(quiet=flags["quiet"], in_bytes=False) as control:
        removal = remove_records(path, settings, control, go_ahead=yes, force=force)
    code = 2 if not yes else 3 if removal.errors else 0
    for warning in removal.warnings:
        complain(warning, "warning")
    for error in removal.errors:
        complain(error)
    if flags["as_json"]:
        say_json(_as_document(removal) | {"exit_code": code})
    elif not (flags["quiet"] and yes):
        _tell(removal, yes, force)
    if not yes:
        again = removal.commands.line("remove-records", "", *["--force"] * force, "--yes")
        complain(f"nothing was removed; to go ahead, run `{again}`", "note")
    return code


def _as_document(removal: "Removal") -> dict[str, Any]:
    fields = {name: value for name, value in vars(removal).items() if name != "commands"}
    return fields | {
        **causes_in_json(map(failed, removal.errors)),
        "first_run": removal.first_run and instant(int(removal.first_run * SECOND)),
        "kept": [{"path": path, "why": why.name.lower()} for path, why in removal.kept.items()],
        "kept_counts": {why.name.lower(): count for why, count in removal.kept_counts.items()},
    }


def _tell(removal: "Removal", yes: bool, force: bool) -> None:
    from premisagent.commands.remove_records import FORCIBLE

    for why, count in removal.kept_counts.items():
        for path in [path for path, its in removal.kept.items() if its is why][:_MOST_LISTED]:
            say(f"{'kept':<10}  {path}: {why}")
        if count > _MOST_LISTED:
            say(f"{'kept':<10}  and {count - _MOST_LISTED:,} more like that")
        if why in FORCIBLE and not (yes or force):
            say(f"  --force removes {'it' if count == 1 else 'them'} too.")
    place = f"under {removal.sidecar_dir}" if removal.sidecar_dir else f"in {removal.root}"
    state = f", and the state in {removal.state_dir}" if removal.removed or not yes else ""
    verb = "Removed" if yes else "This would remove"
    say(f"{verb} {counted(removal.sidecars, 'sidecar')} {place}{state}.")
    if removal.first_run and not yes:
        since = time.strftime("%Y-%m-%d %H:%M", time.localtime(removal.first_run))
        problems = f", with {counted(removal.open_problems, 'open problem')}"
        problems = problems if removal.open_problems else ""
        say(f"They are the work of {counted(removal.runs, 'run')} since {since}{problems}.")
