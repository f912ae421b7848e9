"""How recently the files of a catalog were read, from its totals by folder."""

from typing import NamedTuple

from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.queries.folder_totals import amount_of, oldest_and_newest, totals_within

EXCLUDED = "excluded AND state = 'ok'"


class CheckCounts(NamedTuple):
    """The numbers are of files that have no open problem."""

    never: int
    in_future: int
    overdue: int
    excluded: int
    oldest: Entry | None
    """Of all that are there: the one that was read longest ago, or never."""
    newest: Entry | None


def count_checks(catalog: Catalog, scope: bytes, stale: float, future: float) -> CheckCounts:
    never, in_future, overdue, _ = totals_within(catalog, scope, stale, future)
    excluded = count_excluded(catalog, scope)
    return CheckCounts(never, in_future, overdue, excluded, *oldest_and_newest(catalog, scope))


def count_excluded(catalog: Catalog, scope: bytes) -> int:
    return amount_of(catalog, scope, EXCLUDED).files


def count_ok(catalog: Catalog, scope: bytes, future: float) -> int:
    """Return how many files have no open problem, and a check that counts."""
    totals = totals_within(catalog, scope, future, future)
    return totals.recent + totals.overdue
