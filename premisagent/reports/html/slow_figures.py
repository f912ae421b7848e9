"""The report's figures that take a pass through every row, none of which bears on the verdict."""

import time
from dataclasses import dataclass

from premisagent.reports.html.formats import Holding, holdings
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.statistics import Duplicates, FirstRows, Group, Statistics

_YEARS = 50


@dataclass(frozen=True, kw_only=True)
class Figures:
    counted_at: float
    files: int
    size: int
    holdings: list[Holding]
    has_plan: bool
    unidentified: FirstRows[Entry]
    mismatches: FirstRows[Entry]
    guesses: int
    locked: FirstRows[tuple[Entry, str]]
    not_examined: int
    duplicates: Duplicates
    years: list[Group]


def count_figures(collection: Collection, catalog: Catalog, scope: bytes) -> Figures:
    catalog.freeze()
    now, statistics = time.time(), Statistics(catalog, scope)
    files, size = catalog.totals(scope)
    return Figures(
        counted_at=now,
        files=files,
        size=size,
        holdings=holdings(catalog, scope, collection.format_plan),
        has_plan=bool(collection.format_plan),
        unidentified=statistics.unidentified(),
        mismatches=statistics.mismatches(),
        guesses=statistics.guesses(),
        locked=statistics.locked(),
        not_examined=statistics.not_examined_for_locks(),
        duplicates=statistics.duplicates(),
        years=statistics.years(time.gmtime(now).tm_year, _YEARS),
    )
