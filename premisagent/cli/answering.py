"""The commands that get answers out: `export`, `query` and `diff`."""

import os
import re
import signal
import sys
import time
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.terminal import complain, say, say_json
from premisagent.model.algorithms import parse_algorithms
from premisagent.model.decoding import decode
from premisagent.model.errors import UsageError, suggest
from premisagent.model.exports import ExportFormat, parse_format
from premisagent.model.quantities import counted, parse_duration
from premisagent.model.record import Dialect
from premisagent.model.states import PROBLEMS
from premisagent.model.times import SECOND, instant

_STATES = ("ok", *sorted(PROBLEMS), "forgotten")
_MOST_LISTED = 200


def _state(text: str) -> str:
    if text.strip().lower() not in _STATES:
        raise UsageError(
            f"{text!r} is not a state that records are kept in; {suggest(text, _STATES)}"
        )
    return text.strip().lower()


def _puid(text: str) -> str:
    if not re.fullmatch(r"(x-)?fmt/\d+", text.strip().lower()):
        raise UsageError(f"{text!r} is not a PUID, such as fmt/353")
    return text.strip().lower()


def _since(text: str) -> str:
    try:
        if re.match(r"\d{4}-", text.strip()):
            return instant(int(datetime.fromisoformat(text.strip()).timestamp() * 1000) * 1_000_000)
        if not text.strip().isdigit():
            return instant(int((time.time() - parse_duration(text)) * SECOND))
    except (ValueError, OverflowError, UsageError):
        pass
    raise UsageError(f"{text!r} is not a time; write it like 2026-03-01 or 30d")


def _incomplete(gaps: list[str]) -> int:
    for gap in gaps:
        complain(gap)
    return 3 if gaps else 0


@click.command(
    "export",
    epilog="\b\nExample:\n  premisagent export /srv/archive --format sha256sum -o archive.sha256",
)
@click.argument("path", type=options.PATH)
@click.option(
    "--format",
    "wanted",
    required=True,
    type=options.Parsed("format", parse_format),
    help="turtle, ntriples, jsonld, rdfxml, premis-xml, csv, droid-csv, hashdeep, bagit-manifest, "
    "or sha256sum and its kin.",
)
@click.option(
    "--output", "-o", type=options.PATH, metavar="FILE", help="[default: standard output]"
)
@click.option(
    "--dialect", "written_in", **options.one_of(Dialect), help="[default: each record's own]"
)
@click.option("--algorithm", metavar="NAME", help="For hashdeep, bagit-manifest and the tables.")
@click.option(
    "--state", "states", multiple=True, type=options.Parsed("state", _state), help="Repeatable."
)
@click.option(
    "--puid", "puids", multiple=True, type=options.Parsed("puid", _puid), help="Repeatable."
)
@click.option(
    "--since",
    type=options.Parsed("time", _since),
    help="Only files with an event, other than a successful check, since this date or duration.",
)
@options.locating
def export_command(path: str, wanted: ExportFormat, **flags: Any) -> int:
    """Write the records as RDF, XML, a table or a checksum list.

    It exports what the catalog has, and reads no file. Exits 3 if files had to be left out.
    """
    from premisagent.actions.export import Export, export
    from premisagent.reports.selection import Narrowing

    if flags["algorithm"] and not wanted.algorithm:
        wanted = replace(wanted, algorithm=parse_algorithms([flags["algorithm"]])[0])
    narrowing = Narrowing(states=flags["states"], puids=flags["puids"], since=flags["since"] or "")
    order = Export(
        format=wanted, narrowing=narrowing, output=flags["output"], dialect=flags["written_in"]
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no half file is left
    return _incomplete(export(path, options.options_from(flags, path), order))


@click.command(
    "query",
    epilog="\b\nExamples:\n  premisagent query /srv/archive --named duplicates\n"
    "  premisagent query /srv/archive 'SELECT (SUM(?n) AS ?bytes) { ?f premis:size ?n }'",
)
@click.argument("path", type=options.PATH)
@click.argument("sparql", required=False)
@click.option("--file", type=options.PATH, help="Read the query from this file.")
@click.option(
    "--named",
    metavar="NAME",
    help="formats, duplicates, failed-checks, unidentified, mismatches, encrypted or embargoes.",
)
@click.option("--show", is_flag=True, help="Print the query instead of running it.")
@click.option(
    "--format", "form", type=click.Choice(["table", "csv", "json"], False), default="table"
)
@options.locating
def query_command(
    path: str, sparql: str | None, file: str | None, named: str | None, **flags: Any
) -> int:
    """Ask a question in SPARQL.

    The usual prefixes are declared. Queries cannot write, and SERVICE is refused.
    """
    from premisagent.actions.query import query
    from premisagent.reports.sparql import LARGEST, named_query

    if [sparql, file, named].count(None) != 2:
        raise UsageError("give one of a query, --file and --named")
    if file:
        try:
            with open(sys.stdin.fileno() if file == "-" else file, "rb") as source:
                sparql = decode(source.read(4 * LARGEST + 8))
        except (OSError, UnicodeError) as error:
            raise UsageError(f"cannot read {file}: {error}") from None
    text = named_query(named) if named else sparql or ""
    if flags["show"]:
        for line in text.splitlines():
            say(line)
        return 0
    return _incomplete(query(path, options.options_from(flags, path), text, flags["form"]))


@click.command("diff", epilog="\b\nExample:\n  premisagent diff /srv/archive /mnt/replica")
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@options.locating
@click.option("--other-sidecar-dir", type=options.PATH, metavar="DIR", help="B's --sidecar-dir.")
@click.option("--other-state-dir", type=options.PATH, metavar="DIR", help="B's --state-dir.")
@options.as_json
@options.quiet
def diff_command(a: str, b: str, **flags: Any) -> int:
    """Compare two collections by their recorded digests.

    Exits 1 if they differ. No file is read, so scan or verify both first.
    """
    from premisagent.actions.diff import diff

    other = flags | {
        "sidecar_dir": flags["other_sidecar_dir"],
        "state_dir": flags["other_state_dir"],
    }
    found, gaps, warnings = diff(
        (a, options.options_from(flags, a)), (b, options.options_from(other, b))
    )
    for warning in warnings:
        complain(warning, "warning")
    code = _incomplete(gaps)
    code = 1 if found.differ else code
    if flags["as_json"]:
        roots = {"a": os.path.realpath(a), "b": os.path.realpath(b)}
        say_json(roots | asdict(found) | {"errors": gaps, "exit_code": code})
        return code
    lists = {
        "only in A": found.only_a,
        "only in B": found.only_b,
        "different": found.different,
        "moved": [f"{each.a} is {each.b} in B" for each in found.moved],
        "damaged": [
            f"{each.path} is {each.state} in {each.side.upper()}" for each in found.damaged
        ],
        "no digest in common": found.incomparable,
    }
    for label, lines in lists.items():
        for line in lines[:_MOST_LISTED]:
            say(f"{label:<10}  {line}")
        if len(lines) > _MOST_LISTED:
            say(f"{label:<10}  and {len(lines) - _MOST_LISTED:,} more; --json lists them all")
    if found.differ or not flags["quiet"]:
        verdict = "They differ" if found.differ else "Their records agree"
        say(f"{verdict}; {counted(found.same, 'file')} with the same digests at the same path.")
    return code
