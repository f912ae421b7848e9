"""How recently the files of a catalog were read, from its indexes and its totals by folder."""

from typing import NamedTuple

from premisagent.store import folder_totals
from premisagent.store.catalog import Catalog
from premisagent.store.entry import Entry
from premisagent.store.folder_totals import SOUND, THERE, oldest_and_newest, totals_within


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
    if not scope and (counts := _of_few_exceptions(catalog, stale, future)):
        return counts
    totals = totals_within(catalog, scope, stale, future)
    ends = oldest_and_newest(catalog, scope, totals)
    return CheckCounts(totals.never, totals.in_future, totals.overdue, totals.excluded, *ends)


def _of_few_exceptions(catalog: Catalog, stale: float, future: float) -> CheckCounts | None:
    """Where nearly all is in order, the indexes answer at once, however many folders there are."""
    exceptions = (
        ("checked_at IS NULL", SOUND),
        ("checked_at > :future", SOUND),
        ("checked_at < :stale", SOUND),
        ("excluded", "state = 'ok'"),
    )
    counts, values = [], {"stale": stale, "future": future, "few": folder_totals.FEW_ROWS}
    for exception, counted in exceptions:
        rows = f"FROM files WHERE {exception}"
        if catalog.sql.execute(f"SELECT 1 {rows} LIMIT 1 OFFSET :few", values).fetchall():
            return None
        counts += catalog.sql.execute(f"SELECT count(*) {rows} AND {counted}", values).fetchall()[0]

    def first(order: str) -> Entry | None:
        found = list(catalog.select(f"{THERE} ORDER BY checked_at {order} LIMIT 1"))
        return found[0] if found else None

    return CheckCounts._make((*counts, first("ASC"), first("DESC")))


def count_ok(catalog: Catalog, scope: bytes, future: float) -> int:
    """Return how many files have no open problem, and a check that counts."""
    totals = totals_within(catalog, scope, 0, future)
    return totals.recent + totals.overdue
