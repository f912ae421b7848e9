"""Count the files below a path without going through their rows.

Triggers keep a row in `folder_totals` for each group of files that share a folder, a format, a
verdict, a state and the day of their last check. All of its checks lie between its `earliest` and
`latest`, which stay as they are when a file leaves. Only the files of a group that some limit cuts
in two have to be counted one by one.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from premisagent.store.catalog import Catalog
from premisagent.store.entry import FORGOTTEN, Entry
from premisagent.store.schema import GROUP, GROUP_OF
from premisagent.store.scope_sql import groups_within, over_groups, within

SOUND = "state = 'ok' AND NOT excluded"
THERE = f"state != 'missing' AND state != '{FORGOTTEN}' AND NOT excluded"
_OF_THE_ROW = f"({GROUP}) = ({GROUP_OF.format('files')})"
FEW_ROWS = 20_000
"""So many can be gone through in a moment."""


class Amount(NamedTuple):
    files: int
    size: int


class Totals(NamedTuple):
    """Of the files whose rows have no problem and are not excluded."""

    never: int
    in_future: int
    overdue: int
    recent: int


def ask_groups(catalog: Catalog, scope: bytes, columns: Sequence[str], where: str) -> list[Any]:
    return list(catalog.sql.execute(*over_groups(scope, columns, where)).fetchall()[0])


def amount_of(catalog: Catalog, scope: bytes, where: str) -> Amount:
    files, size = ask_groups(catalog, scope, ("sum(files)", "sum(bytes)"), where)
    return Amount(files or 0, size or 0)


def by_last_check(
    catalog: Catalog, scope: bytes, where: str, limits: Sequence[float]
) -> list[Amount]:
    """Return what was never checked, then what was checked before each limit, and at all."""
    conditions = ["day < 0", *(f"latest < {_number(each)}" for each in limits), "day >= 0"]
    columns = [f"sum({of}) FILTER (WHERE {c})" for c in conditions for of in ("files", "bytes")]
    cuts = (f"earliest < {each} AND latest >= {each}" for each in map(_number, limits))
    starts = [f"min(earliest) FILTER (WHERE {cut})" for cut in cuts]
    found = ask_groups(catalog, scope, [*starts, *columns], where)
    sums = [each or 0 for each in found[len(limits) :]]
    amounts = list(map(Amount, sums[::2], sums[1::2]))
    for number, (start, limit) in enumerate(zip(found, limits, strict=False), 1):
        if start is not None:
            sql, values = _checked_between(scope, start, limit, amounts[-1].files)
            query = (
                f"SELECT count(*), coalesce(sum(size), 0) FROM {sql} AND {where} "
                f"AND (SELECT latest FROM folder_totals WHERE {_OF_THE_ROW}) >= ?"
            )
            ((files, size),) = catalog.sql.execute(query, (*values, limit)).fetchall()
            amounts[number] = Amount(amounts[number].files + files, amounts[number].size + size)
    return amounts


def _number(limit: float) -> str:
    """SQLite may read the last digit of a decimal otherwise than Python, and this exactly."""
    numerator, denominator = limit.as_integer_ratio()
    return f"({numerator}.0 / {denominator})"


def totals_within(catalog: Catalog, scope: bytes, stale: float, future: float) -> Totals:
    limits = (stale, math.nextafter(future, math.inf))
    never, overdue, past, checked = (a.files for a in by_last_check(catalog, scope, SOUND, limits))
    return Totals(never, checked - past, overdue, past - overdue)


def _checked_between(
    scope: bytes, start: float, end: float, files: int
) -> tuple[str, tuple[Any, ...]]:
    """Return `files WHERE …`, by the index of checks if the scope has many files."""
    sql, values = within(scope)
    table, at = ("files", "+checked_at")
    if files > FEW_ROWS:
        table, at = "files INDEXED BY files_by_check", "checked_at"
    return f"{table} WHERE {at} >= ? AND {at} < ? AND {sql}", (start, end, *values)


def oldest_and_newest(catalog: Catalog, scope: bytes) -> tuple[Entry | None, Entry | None]:
    """Of the files that are there, return the one read longest ago or never, and the one last."""
    columns = ("sum(files)", "min(earliest)", "max(latest)", "min(folder) FILTER (WHERE day < 0)")
    files, start, end, unchecked_in = ask_groups(catalog, scope, columns, THERE)

    def first(sql: str, values: tuple[Any, ...]) -> Entry | None:
        found = list(catalog.select(f"id = (SELECT id FROM {sql} LIMIT 1)", values))
        return found[0] if found else None

    oldest = newest = None
    if start is not None:
        sql, values = _checked_between(scope, start, math.nextafter(end, math.inf), files)
        order = f"{sql} AND {THERE} ORDER BY {'' if files > FEW_ROWS else '+'}checked_at"
        oldest, newest = first(order, values), first(f"{order} DESC", values)
    if unchecked_in is not None:
        sql, values = within(scope)
        where = f"folder = ? AND +checked_at IS NULL AND {THERE} AND {sql}"
        oldest = first(f"files WHERE {where}", (unchecked_in, *values))
    return oldest, newest or oldest


def has_checked_files(catalog: Catalog, scope: bytes) -> bool:
    return any(
        catalog.sql.execute(
            f"SELECT 1 FROM {sql} AND day >= 0 AND {SOUND} LIMIT 1", values
        ).fetchall()
        for sql, values in groups_within(scope)
    )
