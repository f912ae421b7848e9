"""The stubs that runs have left unread. Each counts as unchecked until it has been read."""

import time
from collections.abc import Callable

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import within

_GROUP = 4096
_ITS_ROW = "SELECT 1 FROM files AS f WHERE f.folder = o.folder AND f.name = o.name"
_UNRECORDED = f"NOT EXISTS ({_ITS_ROW} AND state != 'forgotten')"


def has_unread_stubs(catalog: Catalog) -> bool:
    return bool(catalog.sql.execute("SELECT 1 FROM left_offline LIMIT 1").fetchall())


def when_left_unread(catalog: Catalog, path: bytes) -> float | None:
    query = "SELECT at FROM left_offline WHERE folder = ? AND name = ?"
    rows = catalog.sql.execute(query, paths.split(path)).fetchall()
    return float(rows[0][0]) if rows else None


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
