"""Count the files below a path without going through their rows.

Triggers keep a row in `folder_totals` for each group of files that share a folder, a format, a
verdict, a state and the minute of their last check. Only the files of a minute that a limit cuts
in two have to be counted one by one.
"""

from typing import NamedTuple

from premisagent.store.catalog import Catalog
from premisagent.store.entry import FORGOTTEN, Entry
from premisagent.store.scope_sql import groups_within, within

SOUND = "state = 'ok' AND NOT excluded"
THERE = f"state NOT IN ('missing', '{FORGOTTEN}') AND NOT excluded"
FEW_ROWS = 20_000
"""So many can be gone through in a moment."""


class Totals(NamedTuple):
    """From `excluded` to `recent`, the numbers are of files whose rows have no problem."""

    files: int
    size: int
    excluded: int
    never: int
    in_future: int
    overdue: int
    recent: int
    first_minute: int | None
    """Of the checks of all files that are there; -1 if one has had none."""
    last_minute: int | None


def minute_of(seconds: float) -> int:
    return max(int(seconds), 0) // 60


def totals_within(catalog: Catalog, scope: bytes, stale: float, future: float) -> Totals:
    first, last = minute_of(stale), minute_of(future)
    when = ("< 0", f"BETWEEN 0 AND {first - 1}", f"= {first}", f"= {last}", f"> {last}", ">= 0")
    by_minute = ", ".join(f"sum(files) FILTER (WHERE minute {each} AND {SOUND})" for each in when)
    groups, values = groups_within(scope)
    query = (
        "SELECT sum(files), sum(bytes), sum(files) FILTER (WHERE excluded AND state = 'ok'), "
        f"{by_minute}, min(minute) FILTER (WHERE {THERE}), max(minute) FILTER (WHERE {THERE}) "
        f"FROM {groups} WHERE state != '{FORGOTTEN}'"
    )
    ((*sums, earliest, latest),) = catalog.sql.execute(query, values).fetchall()
    files, size, excluded, never, overdue, in_first, in_last, in_future, checked = (
        each or 0 for each in sums
    )

    def count(minute: int, sign: str, limit: float) -> int:
        sql, values = _checked_in(scope, minute, files)
        query = f"SELECT count(*) FROM {sql} AND {SOUND} AND +checked_at {sign} ?"
        return int(catalog.sql.execute(query, (*values, limit)).fetchall()[0][0])

    overdue += count(first, "<", stale) if in_first else 0
    in_future += count(last, ">", future) if in_last else 0
    recent = checked - overdue - in_future
    return Totals(files, size, excluded, never, in_future, overdue, recent, earliest, latest)


def _checked_in(scope: bytes, minute: int, files: int) -> tuple[str, tuple[bytes, ...]]:
    """Return `files WHERE …` for the rows of one minute, by the shorter way to them."""
    sql, values = within(scope)
    table, at = (
        ("files INDEXED BY files_by_check", "checked_at")
        if files > FEW_ROWS
        else ("files", "+checked_at")
    )
    start = minute * 60 if minute else "-1e999"
    when = f"{at} IS NULL" if minute < 0 else f"{at} >= {start} AND {at} < {minute * 60 + 60}"
    return f"{table} WHERE {when} AND {sql}", values


def oldest_and_newest(
    catalog: Catalog, scope: bytes, totals: Totals
) -> tuple[Entry | None, Entry | None]:
    """Return the files that are there and were read longest ago, or never, and last."""

    def first(minute: int | None, order: str) -> Entry | None:
        if minute is None:
            return None
        sql, values = _checked_in(scope, minute, totals.files)
        column = "checked_at" if totals.files > FEW_ROWS else "+checked_at"
        where = f"id = (SELECT id FROM {sql} AND {THERE} ORDER BY {column} {order} LIMIT 1)"
        return next(iter(list(catalog.select(where, values))), None)

    return first(totals.first_minute, "ASC"), first(totals.last_minute, "DESC")


def has_checked_files(catalog: Catalog, scope: bytes) -> bool:
    groups, values = groups_within(scope)
    query = f"SELECT 1 FROM {groups} WHERE {SOUND} AND minute >= 0 LIMIT 1"
    return bool(catalog.sql.execute(query, values).fetchall())
