"""The files that checks have come across, and that have no record yet."""

import secrets

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import within

_GROUP = 4096


class UnrecordedFiles:
    """One run's additions to the list."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._run = catalog, secrets.token_hex(8)
        self._pending: list[bytes] = []

    def add(self, path: bytes) -> None:
        self._pending.append(path)
        if len(self._pending) >= _GROUP:
            self.flush()

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            rows = ((*paths.split(path), self._run) for path in pending)
            with self._catalog.transaction():
                self._catalog.sql.executemany("REPLACE INTO unrecorded VALUES (?, ?, ?)", rows)

    def drop_others(self, scope: bytes) -> None:
        """For a scope that the run has been through: the rest are gone, or have a record."""
        sql, values = within(scope)
        source, values = f"FROM unrecorded WHERE {sql} AND seen_by != ?", (*values, self._run)
        if self._catalog.sql.execute(f"SELECT 1 {source} LIMIT 1", values).fetchall():
            with self._catalog.transaction():
                self._catalog.sql.execute(f"DELETE {source}", values)
