"""`premisagent import`."""

from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.cli.output.terminal import complain, say
from premisagent.model.quantities import counted

_MOST_NAMED = 200


@click.command(
    "import",
    epilog="\b\nExamples:\n  premisagent import /srv/archive/delivery/checksums.md5\n"
    "  premisagent import /srv/archive/bag",
)
@click.argument("sources", nargs=-1, required=True, type=options.PATH, metavar="MANIFEST...|BAG")
@click.option(
    "--root",
    "base",
    type=options.PATH,
    metavar="PATH",
    help="Where the listed paths start.  [default: the manifest's folder]",
)
@options.describing
@options.locating
@options.reading
@options.dry_run
@options.as_json
@options.quiet
def import_command(sources: tuple[str, ...], base: str | None, **flags: Any) -> int:
    """Check a delivery against the checksums that came with it.

    The files are described, and the supplied digests are recorded with their source. It reads
    md5sum and sha*sum lists, BSD tags, hashdeep, NAME.md5 files, CSV, TSV and BagIt bags.
    """
    from premisagent.commands.import_.check import import_checksums

    with terminal.attended(quiet=flags["quiet"]) as control:
        summary = import_checksums(
            sources,
            base,
            options.options_from(flags, base or sources[0]),
            control,
            dry_run=flags["dry_run"],
        )
    for fault in summary.faults[:_MOST_NAMED]:
        complain(fault, "invalid bag")
    if summary.faults and not (summary.listed or flags["as_json"]):
        return summary.exit_code
    if not flags["as_json"]:
        for path in summary.unlisted[:_MOST_NAMED]:
            say(f"{'not listed':<10}  {path}")
        if len(summary.unlisted) > _MOST_NAMED:
            say(f"{'not listed':<10}  and {len(summary.unlisted) - _MOST_NAMED:,} more; see --json")
    code = summaries.report(summary, flags, f"Checked {counted(summary.listed, 'listed file')} in")
    if summary.is_bag and code != 3 and not (flags["as_json"] or flags["quiet"]):
        say("The bag is not valid." if code else "The bag is valid.")
    return code
