"""`premisagent query`."""

import os
import sys
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.summaries import report_gaps
from premisagent.cli.output.terminal import say
from premisagent.model.errors import UsageError
from premisagent.model.text import decode


@click.command(
    "query",
    epilog="\b\nExamples:\n  premisagent query /srv/archive --named duplicates\n"
    "  premisagent query /srv/archive \\\n"
    "    'SELECT (SUM(?n) AS ?bytes) { ?f premis:storedAt/dct:identifier ?uri ; premis:size ?n }'",
)
@options.path
@click.argument("sparql", required=False)
@click.option("--file", type=options.PATH, help="Read the query from this file.")
@click.option(
    "--named",
    metavar="NAME",
    help="formats, duplicates, failed-checks, faulty, unidentified, mismatches, encrypted or "
    "embargoes.",
)
@click.option("--show", is_flag=True, help="Print the query instead of running it.")
@click.option(
    "--format", "form", type=click.Choice(["table", "csv", "json"], False), default="table"
)
@options.locating
def query_command(
    path: str | None, sparql: str | None, file: str | None, named: str | None, **flags: Any
) -> int:
    """Ask a question in SPARQL.

    The usual prefixes are declared. Queries cannot write, and SERVICE is refused. Earlier versions,
    files given up and the members of archives are on record too; only a file that the collection
    holds has a location with an identifier.
    """
    from premisagent.commands.query import query
    from premisagent.reports.query.sparql import LARGEST, named_query

    if path and "{" in path and [sparql, file, named] == [None] * 3 and not os.path.lexists(path):
        path, sparql = None, path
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
    path = options.one_path(path, flags)
    return report_gaps(query(path, options.options_from(flags, path), text, flags["form"]))
