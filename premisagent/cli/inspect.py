"""`premisagent inspect`."""

from functools import partial
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.each_collection import run_each


@options.command("inspect", "/srv/archive --clamd /run/clamav/clamd.ctl")
@options.path
@click.option("--again", is_flag=True, help="Also what the same tools have already judged.")
@options.clamd
@click.option("--older-than", type=options.DURATION, help="Only files uninspected for this long.")
@options.budget
@options.rate
@options.checking
@options.monitoring
@options.json_or_quiet
def inspect_command(path: str | None, again: bool, **flags: Any) -> int:
    """Validate files against their formats, and check for viruses.

    Each file that is as recorded is valid, invalid, infected or unchecked. Exits 1 if any is
    invalid or infected. `premisagent doctor` says which formats this host can judge.
    """
    from premisagent.cli.output.inspections import report_inspection
    from premisagent.commands.inspect import inspect

    action = partial(inspect, again=again, older_than=flags["older_than"])
    return run_each("inspect", path, flags | {"dry_run": False}, action, report_inspection)
