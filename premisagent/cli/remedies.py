"""The commands that settle a problem: `accept`, `forget`, `repair` and `reindex`."""

import os
import pwd
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options, summaries, terminal
from premisagent.cli.terminal import say, say_json
from premisagent.model.errors import UsageError
from premisagent.model.settings import Prefer
from premisagent.model.states import State

if TYPE_CHECKING:
    from premisagent.model.lifecycle import Approval

_files = click.argument("files", nargs=-1, required=True, type=options.PATH, metavar="FILE...")
_approving = options.group(
    click.option("--reason", required=True, help="Why; it goes into the record."),
    click.option("--agent", metavar="NAME", help="Who decided.  [default: your account's name]"),
)
_NEXT_STEPS = {
    State.CORRUPT: "Corruption is not accepted without --force; `premisagent repair` undoes it.",
    State.MISSING: "A missing file cannot be accepted; `premisagent forget` gives it up.",
    State.BAD_RECORD: "A bad record comes first: `premisagent reindex --prefer` settles it.",
}


def _approval(flags: dict[str, Any]) -> "Approval":
    from premisagent.model.lifecycle import Approval

    if not flags["reason"].strip():
        raise UsageError("--reason is empty; say why, for whoever reads the record later")
    return Approval(flags["reason"], flags["agent"] or _account(), flags["force"])


def _account() -> str:
    try:
        return os.environ.get("SUDO_USER") or pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"user {os.getuid()}"


@click.command(
    "accept", epilog='\b\nExample:\n  premisagent accept box1/list.csv --reason "dates corrected"'
)
@_files
@_approving
@click.option("--force", is_flag=True, help="Accept corrupt files too.")
@options.locating
@options.reading
@options.as_json
@options.quiet
def accept_command(files: tuple[str, ...], **flags: Any) -> int:
    """Say that a change was meant.

    The file gets a new version, and the old one stays in its record. A folder stands for the
    changed files below it.
    """
    from premisagent.actions.accept import accept

    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = accept(files, options.options_from(flags, files[0]), control, _approval(flags))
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


@click.command(
    "forget", epilog='\b\nExample:\n  premisagent forget box1/dup.tif --reason "returned to donor"'
)
@_files
@_approving
@click.option("--force", is_flag=True, help="Also give up files on storage that is offline.")
@options.locating
@options.as_json
@options.quiet
def forget_command(files: tuple[str, ...], **flags: Any) -> int:
    """Give up missing files.

    They are no longer reported, and their records are kept. A folder stands for the missing files
    below it.
    """
    from premisagent.actions.forget import forget

    done = forget(
        files, options.options_from(flags, files[0]), _approval(flags), force=flags["force"]
    )
    if flags["as_json"]:
        say_json(asdict(done))
    elif not flags["quiet"]:
        for path in done.forgotten:
            say(f"{'forgotten':<10}  {path}")
    return 0


@click.command(
    "repair", epilog="\b\nExample:\n  premisagent repair /srv/archive --from /mnt/replica"
)
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="PATH...")
@click.option(
    "--from", "replica", required=True, type=options.PATH, metavar="REPLICA", help="Another copy."
)
@click.option("--force", is_flag=True, help="Also fill a folder that looks like offline storage.")
@options.locating
@options.reading
@options.dry_run
@options.as_json
@options.quiet
def repair_command(paths: tuple[str, ...], replica: str, **flags: Any) -> int:
    """Restore corrupt and missing files from a replica.

    Only bytes with the recorded digests are used, and the damaged ones are kept in the state
    folder's quarantine. A changed file is restored only if it is named.
    """
    from premisagent.actions.repair import repair

    dry_run = flags["dry_run"]
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = repair(
            paths,
            replica,
            options.options_from(flags, paths[0]),
            control,
            dry_run=dry_run,
            force=flags["force"],
        )
    if not (flags["as_json"] or flags["quiet"]):
        for path in summary.repaired:
            say(f"{'would repair' if dry_run else 'repaired':<10}  {path}")
    return summaries.report(summary, flags, "Looked at")


@click.command(
    "reindex", epilog="\b\nExample:\n  premisagent reindex /srv/archive --prefer catalog"
)
@click.argument("path", type=options.PATH)
@click.option(
    "--prefer",
    **options.one_of(Prefer),
    help="Settle bad records in this side's favour; the other is kept in quarantine.",
)
@options.locating
@options.reading
@options.as_json
@options.quiet
def reindex_command(path: str, prefer: Prefer | None, **flags: Any) -> int:
    """Rebuild the catalog and the sidecars from each other.

    A file whose record the catalog had lost is read before it is called ok.
    """
    from premisagent.actions.reindex import reindex

    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = reindex(path, options.options_from(flags, path), control, prefer)
    return summaries.report(summary, flags, "Reindexed")
