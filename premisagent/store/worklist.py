"""What one run has to do, kept in a temporary database so that its size does not matter."""

import pickle
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from premisagent.model.facts import identity_in
from premisagent.store.entry import Entry

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA cache_size = -16000;
CREATE TABLE todo (path BLOB, size INTEGER, apart INTEGER, reads INTEGER, rank REAL, package BLOB);
CREATE TABLE arrivals (identity TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE departures (
    path BLOB PRIMARY KEY, name BLOB, size INTEGER, digest TEXT, identity TEXT);
CREATE INDEX departures_by_digest ON departures (digest, name);
CREATE INDEX departures_by_identity ON departures (identity);
CREATE INDEX departures_by_size ON departures (size);
CREATE TABLE taken (iri TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE shelved (path BLOB PRIMARY KEY, item BLOB);
BEGIN;
"""


class Sighting(NamedTuple):
    """A file that needs a closer look than its stat."""

    path: bytes
    size: int
    apart: bool
    """Its sidecar belongs in the mirror tree."""
    reads: bool
    """Its bytes will probably have to be read."""
    rank: float = 0.0
    package: bytes | None = None


class Worklist:
    def __init__(self) -> None:
        self._sql = sqlite3.connect("", isolation_level=None)
        self._sql.executescript(_SCHEMA)
        self._handed_out = 0
        self.bytes_to_read = self.unbegun = 0
        self.has_departures = False

    def close(self) -> None:
        self._sql.close()

    def add(self, sighting: Sighting) -> None:
        self._sql.execute("INSERT INTO todo VALUES (?, ?, ?, ?, ?, ?)", sighting)
        self.unbegun += 1
        self.bytes_to_read += sighting.size * sighting.reads

    @property
    def has_more(self) -> bool:
        return self._last() > self._handed_out

    def take(self) -> Iterator[Sighting]:
        """Return what was added since the last call, lowest rank first."""
        first, self._handed_out = self._handed_out, self._last()
        query = "SELECT * FROM todo WHERE rowid > ? AND rowid <= ? ORDER BY rank, rowid"
        for row in self._sql.execute(query, (first, self._handed_out)):
            self.unbegun -= 1
            yield Sighting._make(row)

    def _last(self) -> int:
        return self._sql.execute("SELECT max(rowid) FROM todo").fetchone()[0] or 0

    def arrived(self, stamp: str) -> None:
        """Note a file at a path where the catalog did not have it."""
        self._sql.execute("INSERT OR IGNORE INTO arrivals VALUES (?)", (identity_in(stamp),))

    def has_arrived(self, stamp: str) -> bool:
        return bool(self._paths("SELECT 1 FROM arrivals WHERE identity = ?", identity_in(stamp)))

    def departed(self, entry: Entry) -> None:
        """Note a recorded file that is not at its path."""
        self.has_departures = True
        row = (entry.path, entry.name, entry.size, entry.digest, identity_in(entry.stamp or ""))
        self._sql.execute("INSERT OR REPLACE INTO departures VALUES (?, ?, ?, ?, ?)", row)

    def accounted_for(self, path: bytes) -> None:
        self._sql.execute("DELETE FROM departures WHERE path = ?", (path,))

    def take_departures(self) -> Iterator[bytes]:
        while some := self._paths("SELECT path FROM departures ORDER BY path LIMIT 1000"):
            self._sql.execute("DELETE FROM departures WHERE path <= ?", (some[-1],))
            yield from some

    def departure_like(self, stamp: str) -> bytes | None:
        query = "SELECT path FROM departures WHERE identity = ? LIMIT 1"
        return next(iter(self._paths(query, identity_in(stamp))), None)

    def any_departure_sized(self, size: int) -> bool:
        query = "SELECT 1 FROM departures WHERE size = ? OR size IS NULL LIMIT 1"
        return bool(self._paths(query, size))

    def departures_with(self, digest: str, name: bytes) -> list[bytes]:
        query = "SELECT path FROM departures WHERE digest = ?"
        namesakes = self._paths(query + " AND name = ? LIMIT 8", digest, name)
        return namesakes + self._paths(query + " LIMIT 8", digest)

    def take_iri(self, iri: str) -> None:
        """Note that a record has found its file, so that no second file gets it."""
        self._sql.execute("INSERT OR IGNORE INTO taken VALUES (?)", (iri,))

    def release_iri(self, iri: str) -> None:
        self._sql.execute("DELETE FROM taken WHERE iri = ?", (iri,))

    def is_taken(self, iri: str) -> bool:
        return bool(self._paths("SELECT 1 FROM taken WHERE iri = ?", iri))

    def shelve(self, path: bytes, item: object) -> None:
        self._sql.execute(
            "INSERT OR REPLACE INTO shelved VALUES (?, ?)", (path, pickle.dumps(item))
        )

    def unshelve(self, path: bytes) -> Any:
        (item,) = self._paths("SELECT item FROM shelved WHERE path = ?", path)
        self._sql.execute("DELETE FROM shelved WHERE path = ?", (path,))
        return pickle.loads(item)

    def _paths(self, query: str, *values: object) -> list[bytes]:
        return [row[0] for row in self._sql.execute(query, values)]
