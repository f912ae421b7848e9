"""`premisagent forget`."""

from dataclasses import asdict
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import say, say_json


@options.command("forget", 'box1/dup.tif --reason "returned to donor"')
@options.files
@options.approving
@click.option("--force", is_flag=True, help="Also give up files on storage that is offline.")
@options.locating
@options.json_or_quiet
def forget_command(files: tuple[str, ...], **flags: Any) -> int:
    """Give up missing files, or excluded ones.

    They are no longer reported, and their records are kept. A folder stands for the missing files
    below it.
    """
    from premisagent.commands.forget import forget

    done = forget(files, options.options_from(flags, files[0]), options.approval_from(flags))
    if flags["as_json"]:
        say_json(asdict(done))
    elif not flags["quiet"]:
        for path in done.forgotten:
            say(f"{'forgotten':<10}  {path}")
    return 0
