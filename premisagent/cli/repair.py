"""`premisagent repair`."""

from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import say


@options.command("repair", "/srv/archive --from /mnt/replica")
@options.paths
@options.path_flag("--from", "replica", what="REPLICA", required=True, help="Another copy.")
@click.option("--force", is_flag=True, help="Also fill a folder that looks like offline storage.")
@click.option("--keep-edits", is_flag=True, help="Leave a changed file alone, even if it is named.")
@options.checking
@options.dry_run
@options.json_or_quiet
def repair_command(paths: tuple[str, ...], replica: str, **flags: Any) -> int:
    """Restore corrupt and missing files from a replica.

    Only bytes with the recorded digests are used, and the damaged ones are kept in the state
    folder's quarantine. A changed file is restored only if it is named.
    """
    from premisagent.commands.repair import repair

    paths = paths or (options.one_path(None, flags),)
    how = {name: flags[name] for name in ("dry_run", "force", "keep_edits")}
    settings = options.options_from(flags, paths[0])
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = repair(paths, replica, settings, control, **how)
    if not (flags["as_json"] or flags["quiet"]):
        for path in summary.repaired:
            say(f"{'would repair' if flags['dry_run'] else 'repaired':<10}  {path}")
    return summaries.report(summary, flags, "Looked at")
