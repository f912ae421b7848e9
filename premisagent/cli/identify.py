"""`premisagent identify`."""

from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted


@options.command(
    "identify",
    'a.pdf --puid fmt/354 --reason "veraPDF says PDF/A-1b"',
    'a.pdf --withdraw --reason "the wrong file was meant"',
)
@options.files
@click.option("--puid", metavar="PUID", help="The format, such as fmt/354.")
@click.option("--withdraw", is_flag=True, help="Go back to what the engines say.")
@options.approving
@options.locating
@options.json_or_quiet
def identify_command(files: tuple[str, ...], puid: str | None, withdraw: bool, **flags: Any) -> int:
    """Say what format files are in, where the engines are wrong.

    That stands, also through `scan --reidentify`, until it is withdrawn or other bytes are
    accepted. A file that has no record yet is described first.
    """
    from premisagent.commands.identify import identify

    if withdraw == (puid is not None):
        raise UsageError("give either --puid PUID or --withdraw")
    approval = options.approval_from(flags)
    summary = identify(files, puid, approval, options.options_from(flags, files[0]))
    many = counted(len(summary.identified), "file")
    done = f"Withdrawn for {many}." if withdraw else f"Identified {many} as {summary.format}."
    return summaries.report_briefly(
        summary, flags, done if summary.identified else "Nothing recorded."
    )
