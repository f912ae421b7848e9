"""`premisagent export`."""

import re
import signal
import time
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.summaries import report_gaps
from premisagent.cli.output.terminal import complain
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.errors import UsageError
from premisagent.model.export_formats import ExportFormat, parse_format
from premisagent.model.quantities import parse_duration
from premisagent.model.record import Dialect
from premisagent.model.times import SECOND, instant


def _since(text: str) -> str:
    try:
        if re.match(r"\d{4}-", text.strip()):
            return instant(int(datetime.fromisoformat(text.strip()).timestamp() * 1000) * 1_000_000)
        if not text.strip().isdigit():
            return instant(int((time.time() - parse_duration(text)) * SECOND))
    except (ValueError, OverflowError, UsageError):
        pass
    raise UsageError(f"{text!r} is not a time; write it like 2026-03-01 or 30d")


@options.command("export", "/srv/archive --format sha256sum -o archive.sha256")
@options.path
@click.option(
    "--format",
    "wanted",
    required=True,
    type=options.Parsed("format", parse_format),
    help="turtle, ntriples, jsonld, rdfxml, premis-xml, csv, droid-csv, hashdeep, bagit-manifest, "
    "or sha256sum and its kin.",
)
@options.path_flag("--output", "-o", help="[default: standard output]")
@click.option(
    "--dialect", "written_in", **options.one_of(Dialect), help="[default: each record's own]"
)
@click.option("--algorithm", metavar="NAME", help="For hashdeep, bagit-manifest and the tables.")
@options.filtering
@click.option(
    "--since",
    type=options.Parsed("time", _since),
    help="Only files with an event, other than a successful check, since this date or duration.",
)
@options.stale_after
@options.locating
def export_command(path: str | None, wanted: ExportFormat, **flags: Any) -> int:
    """Write the records as RDF, XML, a table or a checksum list.

    It exports what the catalog has, and reads no file. Its filters are those of `list`.
    Exits 3 if files had to be left out.
    """
    from premisagent.commands.export import Export, export

    path = options.one_path(path, flags)
    if flags["algorithm"] and not wanted.algorithm:
        wanted = replace(wanted, algorithm=parse_algorithms([flags["algorithm"]])[0])
    order = Export(
        format=wanted,
        files=options.filter_from(flags),
        since=flags["since"] or "",
        output=flags["output"],
        dialect=flags["written_in"],
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no half file is left
    warn = partial(complain, kind="warning")
    return report_gaps(export(path, options.options_from(flags, path), order, warn))
