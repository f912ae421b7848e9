"""The files that checks have come across, and that have no record yet."""

import secrets

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import within

_GROUP = 4096


class ListedFiles:
    """One run's additions to a table of files, each with a mark. They are written in groups."""

    def __init__(self, catalog: Catalog, table: str) -> None:
        self._catalog, self._table = catalog, table
        self._pending: list[tuple[bytes, bytes, object]] = []

    def _add(self, path: bytes, mark: object) -> None:
        self._pending.append((*paths.split(path), mark))
        if len(self._pending) >= _GROUP:
            self.flush()

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            self._catalog.write(f"REPLACE INTO {self._table} VALUES (?, ?, ?)", *pending)


class UnrecordedFiles(ListedFiles):
    def __init__(self, catalog: Catalog) -> None:
        super().__init__(catalog, "unrecorded")
        self._run = secrets.token_hex(8)

    def add(self, path: bytes) -> None:
        self._add(path, self._run)

    def drop_others(self, scope: bytes) -> None:
        """Drop those that the run did not see in a scope: they are gone, or have a record."""
        sql, values = within(scope)
        source, values = f"FROM unrecorded WHERE {sql} AND seen_by != ?", (*values, self._run)
        if self._catalog.value(f"SELECT 1 {source} LIMIT 1", values):
            self._catalog.write(f"DELETE {source}", values)
