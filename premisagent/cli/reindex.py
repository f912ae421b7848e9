"""`premisagent reindex`."""

from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.settings import Prefer


@options.command("reindex", "/srv/archive --prefer catalog")
@options.path
@click.option(
    "--prefer",
    **options.one_of(Prefer),
    help="Settle bad records in this side's favour; the other is kept in quarantine.",
)
@options.checking
@options.json_or_quiet
def reindex_command(path: str | None, prefer: Prefer | None, **flags: Any) -> int:
    """Rebuild the catalog and the sidecars from each other.

    A file whose record the catalog had lost is read before it is called ok.
    """
    from premisagent.commands.reindex import reindex

    path = options.one_path(path, flags)
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = reindex(path, options.options_from(flags, path), control, prefer)
    return summaries.report(summary, flags, "Reindexed")
