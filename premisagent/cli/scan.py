"""`premisagent scan`."""

from functools import partial
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.each_collection import run_each


@options.command("scan", "/srv/archive --algorithm sha512")
@options.path
@options.describing
@click.option(
    "--reidentify",
    is_flag=True,
    help="Redo what another engine identified, and add properties and members that are lacking.",
)
@options.scanning
@options.scheduler
@options.monitoring
@options.dry_run
@options.json_or_quiet
def scan_command(path: str | None, reidentify: bool, **flags: Any) -> int:
    """Describe new files, and report those that changed.

    Each new file under PATH is hashed and identified, and gets a sidecar. A recorded file is read
    again only if its size, times or inode have changed. The collection remembers how it is to be
    described.
    """
    from premisagent.commands.scan import scan

    action = partial(scan, dry_run=flags["dry_run"], reidentify=reidentify)
    return run_each("scan", path, flags, action)
