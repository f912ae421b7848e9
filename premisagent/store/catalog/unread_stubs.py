"""The stubs that runs have left unread. Each counts as unchecked until it has been read."""

import time
from collections.abc import Callable

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import within
from premisagent.store.catalog.unrecorded import ListedFiles

_ITS_ROW = "SELECT 1 FROM files AS f WHERE f.folder = o.folder AND f.name = o.name"
_UNRECORDED = f"NOT EXISTS ({_ITS_ROW} AND state != 'forgotten')"


def has_unread_stubs(catalog: Catalog) -> bool:
    return bool(catalog.value("SELECT 1 FROM left_offline LIMIT 1"))


def when_left_unread(catalog: Catalog, path: bytes) -> float | None:
    query = "SELECT at FROM left_offline WHERE folder = ? AND name = ?"
    at: float | None = catalog.value(query, paths.split(path))
    return at


class UnreadStubs(ListedFiles):
    def __init__(self, catalog: Catalog) -> None:
        super().__init__(catalog, "left_offline")
        self._started = time.time()

    def add(self, path: bytes) -> None:
        self._add(path, time.time())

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
            statement = "DELETE FROM left_offline WHERE folder = ? AND name = ? AND at = ?"
            self._catalog.write(statement, *settled)
