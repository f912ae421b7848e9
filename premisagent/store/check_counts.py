"""How recently the files of a catalog were read, from its indexes and its totals by folder."""

from typing import NamedTuple

from premisagent.store.catalog import Catalog
from premisagent.store.entry import Entry
from premisagent.store.folder_totals import THERE, amount_of, oldest_and_newest, totals_within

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
    if not scope:
        return _of_all_files(catalog, stale, future)
    never, in_future, overdue, _ = totals_within(catalog, scope, stale, future)
    excluded = count_excluded(catalog, scope)
    return CheckCounts(never, in_future, overdue, excluded, *oldest_and_newest(catalog, scope))


def count_excluded(catalog: Catalog, scope: bytes) -> int:
    return amount_of(catalog, scope, EXCLUDED).files if catalog.has_excluded(b"") else 0


def _of_all_files(catalog: Catalog, stale: float, future: float) -> CheckCounts:
    """The index of checks is counted alone, and the few rows that are not sound are taken off."""

    def count(rows: str, *values: float) -> int:
        return int(catalog.sql.execute(f"SELECT count(*) FROM {rows}", values).fetchall()[0][0])

    def sound(when: str, *limit: float) -> int:
        checked = count(f"files INDEXED BY files_by_check WHERE {when}", *limit)
        others = (
            "files INDEXED BY files_not_ok WHERE state != 'ok'",
            f"files INDEXED BY files_excluded WHERE {EXCLUDED}",
        )
        return checked and checked - sum(count(f"{rows} AND {when}", *limit) for rows in others)

    def first(order: str) -> Entry | None:
        found = list(catalog.select(f"{THERE} ORDER BY checked_at {order} LIMIT 1"))
        return found[0] if found else None

    return CheckCounts(
        never=sound("checked_at IS NULL"),
        in_future=sound("checked_at > ?", future),
        overdue=sound("checked_at < ?", stale),
        excluded=count(f"files WHERE {EXCLUDED}"),
        oldest=first("ASC"),
        newest=first("DESC"),
    )


def count_ok(catalog: Catalog, scope: bytes, future: float) -> int:
    """Return how many files have no open problem, and a check that counts."""
    totals = totals_within(catalog, scope, future, future)
    return totals.recent + totals.overdue
