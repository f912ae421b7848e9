"""Count the files below a path without going through their rows.

A *group* is the files that share a folder, a verdict, a state and the day of their last check.

- `folder_totals` has a row for each group and format of the files right in a folder.
- `subfolder_totals` has a row for each group of all files further below it.
- `totals_changes` has what triggers have noted and `roll_up.py` has not yet added to those two. It
  is counted with them, so no writer can make them wrong.

A group's checks lie between its `earliest` and `latest`, which stay as they are when a file leaves.
Only the files of a day that some limit cuts in two have to be counted one by one.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import groups_by_folder, groups_within, within

SOUND = "state = 'ok' AND NOT excluded"
THERE = f"state != 'missing' AND state != '{FORGOTTEN}' AND NOT excluded"
FEW_ROWS = 5_000
"""So many can be gone through in a moment."""
_BY_CHECK = "files INDEXED BY files_by_check WHERE checked_at >= ? AND checked_at < ?"
_BY_FOLDER = "files WHERE +checked_at >= ? AND +checked_at < ?"


class Amount(NamedTuple):
    files: int
    size: int


class Totals(NamedTuple):
    """Of the files whose rows have no problem and are not excluded."""

    never: int
    in_future: int
    overdue: int
    recent: int


class _Day(NamedTuple):
    files: int
    size: int
    earliest: float
    latest: float


def amount_of(catalog: Catalog, scope: bytes, where: str) -> Amount:
    groups, values = groups_within(scope)
    query = f"SELECT sum(files), sum(bytes) FROM {groups} WHERE {where}"
    ((files, size),) = catalog.sql.execute(query, values).fetchall()
    return Amount(files or 0, size or 0)


def _days(catalog: Catalog, scope: bytes, where: str) -> tuple[Amount, list[_Day]]:
    """Return what was never checked, and in order each day on which the rest last was."""
    groups, values = groups_within(scope)
    query = (
        f"SELECT day, sum(files), sum(bytes), min(earliest), max(latest) FROM {groups} "
        f"WHERE {where} GROUP BY day HAVING sum(files) > 0 ORDER BY day"
    )
    days = {row[0]: _Day._make(row[1:]) for row in catalog.sql.execute(query, values)}
    return _added([days.pop(-1)] if -1 in days else []), list(days.values())


def _added(parts: Sequence[_Day | Amount]) -> Amount:
    return Amount(sum(each.files for each in parts), sum(each.size for each in parts))


def by_last_check(
    catalog: Catalog, scope: bytes, where: str, limits: Sequence[float]
) -> list[Amount]:
    """Return what was never checked, then what was checked before each limit, and at all."""
    never, days = _days(catalog, scope, where)
    checked, (sql, values) = _added(days), within(scope)

    def between(*span: float) -> Amount:
        longer = f"SELECT 1 FROM {_BY_CHECK} LIMIT 1 OFFSET {checked.files}"
        rows = _BY_FOLDER if catalog.sql.execute(longer, span).fetchall() and scope else _BY_CHECK
        query = f"SELECT count(*), coalesce(sum(size), 0) FROM {rows} AND {sql} AND {where}"
        return Amount._make(catalog.sql.execute(query, (*span, *values)).fetchall()[0])

    def before(limit: float) -> Amount:
        begun = (day for day in days if day.earliest < limit)
        return _added([d if d.latest < limit else between(d.earliest, limit) for d in begun])

    return [never, *map(before, limits), checked]


def totals_within(catalog: Catalog, scope: bytes, stale: float, future: float) -> Totals:
    limits = (stale, math.nextafter(future, math.inf))
    never, overdue, past, checked = (a.files for a in by_last_check(catalog, scope, SOUND, limits))
    return Totals(never, checked - past, overdue, past - overdue)


def oldest_and_newest(catalog: Catalog, scope: bytes) -> tuple[Entry | None, Entry | None]:
    """Of the files that are there, return the one read longest ago or never, and the one last."""
    never, days = _days(catalog, scope, THERE)
    sql, values = within(scope)

    def first(rows: str, *more: Any) -> Entry | None:
        found = list(catalog.rows_where(f"id = (SELECT id FROM {rows} LIMIT 1)", more))
        return found[0] if found else None

    def first_of(day: _Day, order: str) -> Entry | None:
        rows, at = (_BY_CHECK, "") if _added(days).files > FEW_ROWS else (_BY_FOLDER, "+")
        rows += f" AND {sql} AND {THERE} ORDER BY {at}checked_at {order}"
        return first(rows, day.earliest, math.nextafter(day.latest, math.inf), *values)

    def never_checked() -> Entry | None:
        groups, of_groups = groups_by_folder(scope)
        query = f"SELECT folder FROM {groups} WHERE day < 0 AND {THERE}"
        rows = f"files WHERE folder = ? AND +checked_at IS NULL AND {THERE} AND {sql}"
        folders = catalog.sql.execute(query, of_groups)
        return next(filter(None, (first(rows, folder, *values) for (folder,) in folders)), None)

    oldest = never_checked() if never.files else first_of(days[0], "ASC") if days else None
    return oldest, first_of(days[-1], "DESC") if days else oldest


def has_checked_files(catalog: Catalog, scope: bytes) -> bool:
    return amount_of(catalog, scope, f"day >= 0 AND {SOUND}").files > 0
