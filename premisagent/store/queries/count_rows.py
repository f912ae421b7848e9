"""Count the recorded files below a path by their evidence, without going through their rows.

A *group* is the files that share a folder, a validity, a state and the day of their last check.

- `folder_totals` has a row for each group and format of the files right in a folder.
- `subfolder_totals` has a row for each group of all files further below it.
- `totals_changes` has what triggers have noted and `roll_up.py` has not yet added to those two. It
  is counted with them, so no writer can make them wrong.

A group's checks lie between its `earliest` and `latest`, which stay as they are when a file leaves.
Only the files of a day that some limit cuts in two, stubs, and files that are cut short have to be
counted one by one.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from premisagent.model.standing import CheckLimits, Evidence
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import groups_by_folder, groups_within, stretches, within

FAULTY = "(validity IN ('invalid', 'infected') OR cut_short != '')"
"""As the index `files_faulty` has it."""
FEW_ROWS = 5_000
"""So many can be gone through in a moment."""
_THERE = f"state != 'missing' AND state != '{FORGOTTEN}' AND NOT excluded"
_BY_CHECK = "files INDEXED BY files_by_check WHERE checked_at >= ? AND checked_at < ?"
_BY_FOLDER = "files WHERE +checked_at >= ? AND +checked_at < ?"
_IS_STUB = "coalesce(checked_at, 0) < at"


class Amount(NamedTuple):
    files: int = 0
    size: int = 0


class Amounts(dict[Evidence, Amount]):
    """A check's time is here the start of its span among some limits."""

    def add(self, evidence: Evidence, files: int, size: int = 0) -> None:
        was = self.pop(evidence, Amount())
        if was.files + files:
            self[evidence] = Amount(was.files + files, was.size + size)

    def move(self, old: Evidence, new: Evidence, files: int, size: int) -> None:
        self.add(old, -files, -size)
        self.add(new, files, size)


class _Day(NamedTuple):
    files: int
    earliest: float
    latest: float


def count_rows(catalog: Catalog, scope: bytes, limits: CheckLimits) -> Amounts:
    """Count by all that the rows tell, which leaves out the problems of paths."""
    (groups, of_groups), (in_scope, of_scope) = groups_within(scope), within(scope)
    days, amounts = _days(catalog, scope, "1"), Amounts()
    starts = {n: limits.span_of(day.latest)[0] for n, day in days.items() if n >= 0}
    query = (
        f"SELECT state, excluded, validity, day, sum(files), sum(bytes) FROM {groups} "
        "GROUP BY 1, 2, 3, 4 HAVING sum(files) > 0"
    )
    for state, excluded, validity, n, *amount in catalog.sql.execute(query, of_groups).fetchall():
        amounts.add(Evidence(state, True, bool(excluded), validity, starts.get(n)), *amount)

    def one_by_one(rows: str, *values: Any) -> Iterator[tuple[Evidence, int, int]]:
        span = " + ".join(["(checked_at >= ?)"] * (len(limits.starts) - 1))
        query = (
            f"SELECT state, excluded, validity, {span}, cut_short != '', count(*), "
            f"coalesce(sum(size), 0) FROM {rows} GROUP BY 1, 2, 3, 4, 5"
        )
        found = catalog.sql.execute(query, (*limits.starts[1:], *values)).fetchall()
        for state, excluded, validity, n, is_cut, files, size in found:
            start = None if n is None else limits.starts[n]
            yield Evidence(state, True, bool(excluded), validity, start, bool(is_cut)), files, size

    for n, start in starts.items():
        if (earliest := days[n].earliest) < start:
            longer = f"SELECT 1 FROM {_BY_CHECK} LIMIT 1 OFFSET {_files_in(days)}"
            is_wide = scope and catalog.value(longer, (earliest, start))
            rows = f"{_BY_FOLDER if is_wide else _BY_CHECK} AND {in_scope}"
            for found, *amount in one_by_one(rows, earliest, start, *of_scope):
                found = found._replace(is_cut=False)
                amounts.move(found._replace(checked_at=start), found, *amount)
    for place, values in stretches(scope):
        rows = f"files INDEXED BY files_faulty WHERE {FAULTY} AND cut_short != '' AND {place}"
        for found, *amount in one_by_one(rows, *values):
            amounts.move(found._replace(is_cut=False), found, *amount)
    rows = f"left_offline CROSS JOIN files USING (folder, name) WHERE {in_scope} AND {_IS_STUB}"
    for found, *amount in one_by_one(rows, *of_scope):
        amounts.move(found, found._replace(is_unread_stub=True), *amount)
    return amounts


def infected_rows(catalog: Catalog, scope: bytes) -> Iterator[Entry]:
    for place, values in stretches(scope):
        rows = f"files INDEXED BY files_faulty WHERE {FAULTY} AND validity = 'infected' AND {place}"
        yield from catalog.rows_where(f"id IN (SELECT id FROM {rows})", values)


def _days(catalog: Catalog, scope: bytes, where: str) -> dict[int, _Day]:
    """Return in order each day on which some files were last checked; -1 stands for never."""
    groups, values = groups_within(scope)
    query = (
        f"SELECT day, sum(files), min(earliest), max(latest) FROM {groups} "
        f"WHERE {where} GROUP BY day HAVING sum(files) > 0 ORDER BY day"
    )
    return {row[0]: _Day._make(row[1:]) for row in catalog.sql.execute(query, values)}


def _files_in(days: dict[int, _Day]) -> int:
    return sum(day.files for day in days.values())


def oldest_and_newest(catalog: Catalog, scope: bytes) -> tuple[Entry | None, Entry | None]:
    """Return, of the files that are there, the one read longest ago or never, and the last."""
    days, (sql, values) = _days(catalog, scope, _THERE), within(scope)
    never = days.pop(-1, None)

    def first(rows: str, *more: Any) -> Entry | None:
        return catalog.one_where(f"id = (SELECT id FROM {rows} LIMIT 1)", more)

    def first_of(day: _Day, order: str) -> Entry | None:
        rows, at = (_BY_CHECK, "") if _files_in(days) > FEW_ROWS else (_BY_FOLDER, "+")
        rows += f" AND {sql} AND {_THERE} ORDER BY {at}checked_at {order}"
        return first(rows, day.earliest, math.nextafter(day.latest, math.inf), *values)

    def never_checked() -> Entry | None:
        groups, of_groups = groups_by_folder(scope)
        query = f"SELECT folder FROM {groups} WHERE day < 0 AND {_THERE}"
        rows = f"files WHERE folder = ? AND +checked_at IS NULL AND {_THERE} AND {sql}"
        folders = catalog.sql.execute(query, of_groups)
        return next(filter(None, (first(rows, folder, *values) for (folder,) in folders)), None)

    oldest = never_checked() if never else first_of(days[min(days)], "ASC") if days else None
    return oldest, first_of(days[max(days)], "DESC") if days else oldest


def has_checked_files(catalog: Catalog, scope: bytes) -> bool:
    return bool(_days(catalog, scope, "day >= 0 AND state = 'ok' AND NOT excluded"))
