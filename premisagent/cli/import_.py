"""`premisagent import`."""

from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import complain, say, say_some
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.errors import UsageError
from premisagent.model.quantities import counted

if TYPE_CHECKING:
    from premisagent.commands.import_.check_claims import ImportSummary

_MOST_NAMED = 200


@options.command(
    "import",
    "/srv/archive/delivery/checksums.md5",
    "/srv/archive/bag",
    '--withdraw delivery/checksums.md5 --reason "of another delivery"',
)
@click.argument("sources", nargs=-1, required=True, type=options.PATH, metavar="MANIFEST...|FOLDER")
@options.path_flag(
    "--root",
    "base",
    what="PATH",
    help="Where the listed paths start.  [default: the manifest's folder]",
)
@click.option(
    "--digests",
    multiple=True,
    metavar="ALGORITHM",
    help="The algorithm of the listed digests, where the manifest does not state it.",
)
@click.option(
    "--withdraw", is_flag=True, help="Take a wrong manifest's digests out of the records."
)
@click.option("--reason", help="With --withdraw: why; it goes into the records.")
@click.option(
    "--agent", metavar="NAME", help="With --withdraw: who decided.  [default: your account's name]"
)
@click.option(
    "--force", is_flag=True, help="With --withdraw: also the digests that it no longer holds."
)
@options.describing
@options.locating
@options.reading
@options.dry_run
@options.json_or_quiet
def import_command(sources: tuple[str, ...], base: str | None, **flags: Any) -> int:
    """Check a delivery against the checksums that came with it.

    The files are described, and the supplied digests are recorded with their source. It reads the
    lists of md5sum and its like, CSV, siegfried, DFXML, MHL, METS and PREMIS XML. A FOLDER is a
    BagIt bag, an OCFL object or storage root, or one with an ASC MHL history.
    """
    if flags["withdraw"]:
        return _withdraw(sources, base, flags)
    if flags["reason"] or flags["agent"] or flags["force"]:
        raise UsageError("--reason, --agent and --force go with --withdraw")
    from premisagent.commands.import_.check_claims import import_checksums

    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = import_checksums(
            sources,
            base,
            options.options_from(flags, base or sources[0]),
            control,
            digests=parse_algorithms(flags["digests"]) if flags["digests"] else (),
            dry_run=flags["dry_run"],
        )
    return _report(summary, flags)


def _report(summary: "ImportSummary", flags: dict[str, Any]) -> int:
    for fault in summary.faults[:_MOST_NAMED]:
        complain(fault, "invalid OCFL" if summary.is_ocfl else "invalid bag")
    if summary.faults and not (summary.listed or flags["as_json"]):
        return summary.exit_code
    if not flags["as_json"]:
        say_some("not listed", summary.unlisted)
    code = summaries.report(summary, flags, f"Checked {counted(summary.listed, 'listed file')} in")
    if code != 3 and not (flags["as_json"] or flags["quiet"]):
        if summary.is_bag:
            say("The bag is valid." if summary.is_valid else "The bag is not valid.")
        elif summary.is_ocfl:
            say(f"The content is {'' if summary.is_valid else 'not '}as the OCFL inventory says.")
    return code


def _withdraw(sources: tuple[str, ...], base: str | None, flags: dict[str, Any]) -> int:
    from premisagent.commands.import_.withdraw import withdraw

    if flags["reason"] is None:
        raise UsageError("--withdraw needs a --reason, for whoever reads the records later")
    if flags["digests"]:
        raise UsageError("--digests does not go with --withdraw; import the list again afterwards")
    settings = options.options_from(flags, base or sources[0])
    approval = options.approval_from(flags)
    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = withdraw(sources, base, settings, control, approval, dry_run=flags["dry_run"])
    if not (flags["as_json"] or flags["quiet"]):
        say_some("withdrawn", summary.withdrawn)
        say_some("removed", summary.removed)
    line = (
        f"Withdrew the digests of {counted(len(summary.withdrawn), 'file')}, and removed "
        f"{counted(len(summary.removed), 'record')} of files that were never there."
    )
    dry_run = " This was a dry run: nothing was written." * flags["dry_run"]
    return summaries.report_briefly(summary, flags, line + dry_run)
