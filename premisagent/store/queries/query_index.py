"""What the query store was loaded from, so that only what has changed is loaded again."""

import os
import sqlite3
from collections.abc import Iterable
from contextlib import closing

from premisagent.store.scratch.temporary import key_of

# Each record as it was loaded, and how many records have each shared triple.
_SCHEMA = """
CREATE TABLE IF NOT EXISTS loaded (id INTEGER PRIMARY KEY, base TEXT, packed BLOB);
CREATE TABLE IF NOT EXISTS shared (key BLOB PRIMARY KEY, users INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS complete (stamp TEXT NOT NULL);
"""
Loaded = tuple[str, bytes]
"""A record's base IRI, and its compressed Turtle."""


def completed_at(folder: str) -> str:
    """Return the stamp of the last update; nothing if that did not end, or cannot be told."""
    try:
        with closing(_connect(folder)) as sql:
            return "".join(row[0] for row in sql.execute("SELECT stamp FROM complete"))
    except sqlite3.Error:
        return ""


def _connect(folder: str) -> sqlite3.Connection:
    sql = sqlite3.connect(os.path.join(folder, "loaded.sqlite"))
    sql.executescript(_SCHEMA)
    return sql


class IndexUpdate:
    """The index counts as incomplete from its start until `complete`."""

    def __init__(self, folder: str) -> None:
        self._sql = _connect(folder)
        with self._sql:
            self._sql.execute("DELETE FROM complete")
        self._sql.execute("CREATE TEMP TABLE seen (id INTEGER PRIMARY KEY)")

    def close(self) -> None:
        self._sql.close()

    def see(self, row: int | None) -> Loaded | None:
        """Note that a record still exists, and return what was loaded for it."""
        self._sql.execute("INSERT INTO seen VALUES (?)", (row,))
        query = "SELECT base, packed FROM loaded WHERE id = ?"
        found: Loaded | None = self._sql.execute(query, (row,)).fetchone()
        return found

    def unseen(self) -> Iterable[Loaded]:
        return self._sql.execute("SELECT base, packed FROM loaded WHERE id NOT IN seen")

    def add(
        self, records: Iterable[tuple[int | None, str, bytes]], shared: Iterable[tuple[str, int]]
    ) -> None:
        self._sql.executemany("INSERT OR REPLACE INTO loaded VALUES (?, ?, ?)", records)
        self._sql.executemany(
            "INSERT INTO shared VALUES (?, ?) "
            "ON CONFLICT DO UPDATE SET users = users + excluded.users",
            ((key_of(triple), users) for triple, users in shared),
        )

    def release(self, triple: str) -> bool:
        """Count one record fewer for a shared triple, and tell whether it was the last."""
        statement = "UPDATE shared SET users = users - 1 WHERE key = ? RETURNING users"
        return self._sql.execute(statement, (key_of(triple),)).fetchall() == [(0,)]

    def complete(self, stamp: str) -> None:
        with self._sql:
            self._sql.execute("DELETE FROM loaded WHERE id NOT IN seen")
            self._sql.execute("INSERT INTO complete VALUES (?)", (stamp,))
