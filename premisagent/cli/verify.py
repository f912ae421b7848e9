"""`premisagent verify`."""

from functools import partial
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.each_collection import run_each


@options.command("verify", "/srv/archive --older-than 90d --max-time 6h")
@options.path
@click.option("--older-than", type=options.DURATION, help="Only files unchecked for this long.")
@options.budget
@click.option("--all", "whole", is_flag=True, help="Heed no limit, and keep signatures' findings.")
@options.path_flag(
    "--trust",
    what="PUBLIC_PEM",
    multiple=True,
    help="Repeatable: fail each file that none of these keys has signed.",
)
@options.refresh_sidecars
@options.rate
@options.skip_offline
@options.checking
@options.scheduler
@options.monitoring
@options.dry_run
@options.json_or_quiet
def verify_command(path: str | None, whole: bool, **flags: Any) -> int:
    """Read files again and compare them with their digests.

    The longest unchecked come first, so limited runs cover everything in turn.
    """
    from premisagent.commands.verify import verify

    return run_each("verify", path, flags, partial(verify, dry_run=flags["dry_run"], whole=whole))
