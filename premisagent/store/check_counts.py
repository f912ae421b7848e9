"""How recently the files of a catalog were read, from its indexes."""

from typing import NamedTuple

from premisagent.store.catalog import Catalog
from premisagent.store.entry import Entry
from premisagent.store.scope_sql import within

_SOUND = "state = 'ok' AND NOT excluded"
_THERE = "state NOT IN ('missing', 'forgotten') AND NOT excluded"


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
    sql, values = within(scope)
    # The plus keeps SQLite from going through the whole index for the sake of a small folder.
    at = "+checked_at" if scope else "checked_at"

    def count(condition: str, *more: float) -> int:
        query = f"SELECT count(*) FROM files WHERE {sql} AND {condition}"
        return int(catalog.sql.execute(query, (*values, *more)).fetchall()[0][0])

    def first(order: str) -> Entry | None:
        found = list(catalog.select(f"{sql} AND {_THERE} ORDER BY {order} LIMIT 1", values))
        return found[0] if found else None

    return CheckCounts(
        never=count(f"{at} IS NULL AND {_SOUND}"),
        in_future=count(f"{at} > ? AND {_SOUND}", future),
        overdue=count(f"{at} < ? AND {_SOUND}", stale),
        excluded=count("excluded AND state = 'ok'"),
        oldest=first(at),
        newest=first(f"{at} DESC"),
    )


def count_ok(catalog: Catalog, scope: bytes, future: float) -> int:
    """Return how many files have no open problem, and a check that counts."""
    sql, values = within(scope)
    query = f"SELECT count(*) FROM files WHERE {sql} AND {_SOUND} AND +checked_at <= ?"
    return int(catalog.sql.execute(query, (*values, future)).fetchall()[0][0])
