"""`premisagent query`."""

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
    "  premisagent query /srv/archive 'SELECT (SUM(?n) AS ?bytes) { ?f premis:size ?n }'",
)
@click.argument("path", type=options.PATH)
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
    path: str, sparql: str | None, file: str | None, named: str | None, **flags: Any
) -> int:
    """Ask a question in SPARQL.

    The usual prefixes are declared. Queries cannot write, and SERVICE is refused.
    """
    from premisagent.commands.query import query
    from premisagent.reports.query.sparql import LARGEST, named_query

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
    return report_gaps(query(path, options.options_from(flags, path), text, flags["form"]))
