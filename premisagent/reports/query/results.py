"""Print the results of a query."""

import itertools
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import pyoxigraph as ox

from premisagent.model.errors import UsageError
from premisagent.model.text import printable
from premisagent.reports.export.rdf import PREFIXES
from premisagent.reports.export.spreadsheets import row_writer
from premisagent.reports.query.sparql import Results

_MEASURED_ROWS, _WIDEST = 1_000, 70


def write_results(results: Results, form: str, out: BinaryIO) -> None:
    if isinstance(results, ox.QueryTriples):
        if form != "table":
            raise UsageError("CONSTRUCT and DESCRIBE give Turtle; leave out --format")
        ox.serialize(results, out, ox.RdfFormat.TURTLE, prefixes=PREFIXES)
    elif form == "json":
        results.serialize(out, ox.QueryResultsFormat.JSON)
        out.write(b"\n")
    elif isinstance(results, ox.QueryBoolean):
        out.write(b"true\n" if results else b"false\n")
    elif form == "csv":
        write = row_writer(out)
        write(variable.value for variable in results.variables)
        for solution in results:
            write(map(_cell, solution))
    else:
        headings = [variable.value for variable in results.variables]
        rows = ([printable(_short(term)) for term in solution] for solution in results)
        for line in _aligned(headings, rows):
            out.write(line.encode(sys.stdout.encoding or "utf-8", "backslashreplace") + b"\n")


def _cell(term: object) -> str | int:
    if (
        isinstance(term, ox.Literal)
        and term.datatype.value.endswith("#integer")
        and term.value.lstrip("-").isdecimal()
    ):
        return int(term.value[:4000])
    return (
        term.value
        if isinstance(term, ox.Literal | ox.NamedNode)
        else ""
        if term is None
        else str(term)
    )


def _short(term: object) -> str:
    text = str(_cell(term))
    for prefix, namespace in PREFIXES.items() if isinstance(term, ox.NamedNode) else ():
        if text.startswith(namespace):
            return f"{prefix}:{text[len(namespace) :]}"
    return text


def _aligned(headings: list[str], rows: Iterator[list[str]]) -> Iterable[str]:
    first = [headings, *itertools.islice(rows, _MEASURED_ROWS)]
    widths = [min(_WIDEST, max(map(len, column))) for column in zip(*first, strict=True)]
    for row in itertools.chain(first, rows):
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
