"""The stubs that runs have left unread. Each counts as unchecked until it has been read."""

import time
from collections.abc import Callable
from typing import NamedTuple

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import within

_GROUP = 4096
_ITS_ROW = "SELECT 1 FROM files AS f WHERE f.folder = o.folder AND f.name = o.name"
_UNRECORDED = f"NOT EXISTS ({_ITS_ROW} AND state != 'forgotten')"


class OfflineCounts(NamedTuple):
    never_checked: int
    checked_before: int
    unrecorded: int

    @property
    def files(self) -> int:
        return self.never_checked + self.checked_before + self.unrecorded


def count_left_offline(catalog: Catalog, scope: bytes) -> OfflineCounts:
    """Files that are excluded or have an open problem are counted as that."""
    sql, values = within(scope)

    def count(condition: str) -> int:
        query = f"SELECT count(*) FROM left_offline AS o WHERE {sql} AND {condition}"
        return int(catalog.sql.execute(query, values).fetchall()[0][0])

    sound = f"EXISTS ({_ITS_ROW} AND state = 'ok' AND NOT excluded AND"
    return OfflineCounts(
        count(f"{sound} checked_at IS NULL)"),
        count(f"{sound} checked_at < o.at)"),
        count(_UNRECORDED),
    )


def has_left_offline(catalog: Catalog) -> bool:
    return bool(catalog.sql.execute("SELECT 1 FROM left_offline LIMIT 1").fetchall())


def when_left_offline(catalog: Catalog, path: bytes) -> float | None:
    query = "SELECT at FROM left_offline WHERE folder = ? AND name = ?"
    rows = catalog.sql.execute(query, paths.split(path)).fetchall()
    return float(rows[0][0]) if rows else None


def count_checked_stubs(
    catalog: Catalog, scope: bytes, stale: float, future: float
) -> tuple[int, int]:
    """Of the stubs that look sound by their rows, return the overdue and the recently checked."""
    sql, values = within(scope)
    query = (
        "SELECT count(*) FILTER (WHERE checked_at < ?), count(*) FILTER (WHERE checked_at >= ?) "
        f"FROM left_offline CROSS JOIN files USING (folder, name) WHERE {sql} "
        "AND state = 'ok' AND NOT excluded AND checked_at < at AND checked_at <= ?"
    )
    ((overdue, recent),) = catalog.sql.execute(query, (stale, stale, *values, future)).fetchall()
    return overdue, recent


class UnreadStubs:
    """One run's additions to the list."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._started = catalog, time.time()
        self._pending: list[tuple[bytes, bytes, float]] = []

    def add(self, path: bytes) -> None:
        self._pending.append((*paths.split(path), time.time()))
        if len(self._pending) >= _GROUP:
            self.flush()

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            with self._catalog.transaction():
                self._catalog.sql.executemany("REPLACE INTO left_offline VALUES (?, ?, ?)", pending)

    def drop_settled(self, scope: bytes, is_gone: Callable[[bytes], bool]) -> None:
        """Take off the list what has been read since, and what has no record and is gone."""
        sql, values = within(scope)
        query = (
            f"SELECT folder, name, at, {_UNRECORDED} FROM left_offline AS o WHERE {sql} AND at < ? "
            f"AND NOT EXISTS ({_ITS_ROW} AND state != 'forgotten' "
            "AND coalesce(checked_at, 0) < o.at)"
        )
        rows = self._catalog.sql.execute(query, (*values, self._started)).fetchall()
        settled = [row[:3] for row in rows if not row[3] or is_gone(paths.join(*row[:2]))]
        if settled:
            with self._catalog.transaction():
                statement = "DELETE FROM left_offline WHERE folder = ? AND name = ? AND at = ?"
                self._catalog.sql.executemany(statement, settled)
