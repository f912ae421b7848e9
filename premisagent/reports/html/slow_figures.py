"""The report's figures that take a pass through every row, none of which bears on the verdict."""

import time

from premisagent.reports.html.formats import holdings
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.statistics import Statistics

_YEARS = 50


class Figures:
    def __init__(self, collection: Collection, catalog: Catalog, scope: bytes) -> None:
        catalog.freeze()
        self.counted_at, statistics = time.time(), Statistics(catalog, scope)
        self.files, self.size = catalog.totals(scope)
        self.holdings = holdings(catalog, scope, collection.format_plan)
        self.has_plan = bool(collection.format_plan)
        self.unidentified = statistics.unidentified()
        self.mismatches = statistics.mismatches()
        self.guesses = statistics.guesses()
        self.locked = statistics.locked()
        self.not_examined = statistics.not_examined_for_locks()
        self.duplicates = statistics.duplicates()
        self.years = statistics.years(time.gmtime(self.counted_at).tm_year, _YEARS)
