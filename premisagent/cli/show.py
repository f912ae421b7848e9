"""`premisagent show`."""

import sys
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.errors import UsageError


@options.command("show", "/srv/archive/box1/letter.pdf")
@click.argument("file", type=options.PATH)
@options.locating
@options.as_json
@click.option("--turtle", is_flag=True, help="Print the sidecar itself.")
def show_command(file: str, as_json: bool, turtle: bool, **flags: Any) -> int:
    """Print what is on record about a file.

    The file itself is not read. Exits 1 if its sidecar is a bad record.
    """
    from premisagent.cli.output import records
    from premisagent.commands.show import show
    from premisagent.model.states import State

    if as_json and turtle:
        raise UsageError("give either --json or --turtle")
    shown = show(file, options.options_from(flags, file))
    if shown.warning:
        complain(shown.warning, "warning")
    if as_json:
        say_json(records.as_document(shown))
    elif not turtle:
        for line in records.as_lines(shown):
            say(line)
    elif sys.stdout.isatty():
        for line in shown.turtle.decode(errors="replace").expandtabs(4).splitlines():
            say(line)
    else:
        sys.stdout.buffer.write(shown.turtle)
    return int(shown.state == State.BAD_RECORD)
