"""`premisagent verify`."""

from typing import Any

import click

from premisagent.cli import options, summaries, terminal


@click.command(
    "verify",
    epilog="\b\nExample:\n  premisagent verify /srv/archive --older-than 90d --max-time 6h",
)
@click.argument("path", type=options.PATH)
@click.option("--older-than", type=options.DURATION, help="Only files unchecked for this long.")
@click.option("--max-time", type=options.DURATION, help="Start no more files after this long.")
@click.option("--max-bytes", type=options.SIZE, help="Start no file that would exceed this much.")
@options.rate
@options.locating
@options.reading
@options.dry_run
@options.as_json
@options.quiet
def verify_command(path: str, **flags: Any) -> int:
    """Read files again and compare them with their digests.

    The longest unchecked come first, so limited runs cover everything in turn.
    """
    from premisagent.actions.plan import Budget
    from premisagent.actions.verify import verify

    budget = Budget(
        older_than=flags["older_than"], max_time=flags["max_time"], max_bytes=flags["max_bytes"]
    )
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = verify(
            path, options.options_from(flags), control, budget, dry_run=flags["dry_run"]
        )
    return summaries.report(summary, flags, "Verified")
