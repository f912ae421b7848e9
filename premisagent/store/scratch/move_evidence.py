"""What one run has seen of files that came and went, from which moves are told."""

import pickle
from collections.abc import Iterator
from typing import Any

from premisagent.model import paths
from premisagent.model.facts import identity_in, inode_in, size_in
from premisagent.store.catalog.entry import Entry
from premisagent.store.scratch.temporary import TemporaryDatabase

_SCHEMA = """
CREATE TABLE arrivals (identity TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE departures (
    path BLOB PRIMARY KEY, name BLOB, size INTEGER, digest TEXT, identity TEXT,
    size_seen INTEGER, inode TEXT);
CREATE INDEX departures_by_name ON departures (name);
CREATE INDEX departures_by_size_seen ON departures (size_seen);
CREATE INDEX departures_by_inode ON departures (inode);
CREATE TABLE folder_moves (old BLOB, new BLOB, files INTEGER, PRIMARY KEY (old, new));
CREATE INDEX folder_moves_by_new ON folder_moves (new);
CREATE INDEX departures_by_digest ON departures (digest, name);
CREATE INDEX departures_by_identity ON departures (identity);
CREATE INDEX departures_by_size ON departures (size);
CREATE TABLE taken (iri TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE put_away (old BLOB PRIMARY KEY, new BLOB);
CREATE TABLE aside (path BLOB PRIMARY KEY, item BLOB);
"""


class MoveEvidence(TemporaryDatabase):
    def __init__(self) -> None:
        super().__init__(_SCHEMA)
        self.has_departures = False

    def arrived(self, stamp: str) -> None:
        """Note a file at a path where the catalog did not have it."""
        self._sql.execute("INSERT OR IGNORE INTO arrivals VALUES (?)", (identity_in(stamp),))

    def has_arrived(self, stamp: str) -> bool:
        return bool(self._column("SELECT 1 FROM arrivals WHERE identity = ?", identity_in(stamp)))

    def departed(self, entry: Entry) -> None:
        """Note a recorded file that is not at its path."""
        self.has_departures = True
        row = (entry.path, entry.name, entry.size, entry.digest, identity_in(entry.stamp or ""))
        seen = (size_in(entry.stamp) if entry.stamp else None, entry.inode)
        self._sql.execute("REPLACE INTO departures VALUES (?, ?, ?, ?, ?, ?, ?)", (*row, *seen))

    def put_away(self, entry: Entry, new: bytes) -> None:
        """Note a recorded file that is now only in a recycle bin or a snapshot."""
        self.departed(entry)
        self._sql.execute("INSERT OR IGNORE INTO put_away VALUES (?, ?)", (entry.path, new))

    def where_put_away(self, path: bytes) -> bytes | None:
        return next(iter(self._column("SELECT new FROM put_away WHERE old = ?", path)), None)

    def accounted_for(self, path: bytes) -> None:
        self._sql.execute("DELETE FROM departures WHERE path = ?", (path,))

    def take_departures(self) -> Iterator[bytes]:
        while some := self._column("SELECT path FROM departures ORDER BY path LIMIT 1000"):
            self._sql.execute("DELETE FROM departures WHERE path <= ?", (some[-1],))
            yield from some

    def departure_like(self, stamp: str) -> bytes | None:
        query = "SELECT path FROM departures WHERE identity = ? LIMIT 1"
        return next(iter(self._column(query, identity_in(stamp))), None)

    def may_be_departure(self, stamp: str) -> bool:
        """Tell whether a file has the inode or the size of one that is gone."""
        query = "SELECT 1 FROM departures WHERE size = ?1 OR size IS NULL OR size_seen = ?1 "
        return bool(self._column(query + "OR inode = ?2 LIMIT 1", size_in(stamp), inode_in(stamp)))

    def departures_named(self, name: bytes) -> list[bytes]:
        return self._column("SELECT path FROM departures WHERE name = ? LIMIT 8", name)

    def moved(self, old: bytes, new: bytes) -> None:
        """Note a move, as a vote that each folder which it took along has moved too."""
        self.accounted_for(old)
        while old and new and paths.split(old)[1] == paths.split(new)[1]:
            old, new = paths.split(old)[0], paths.split(new)[0]
            self._sql.execute(
                "INSERT INTO folder_moves VALUES (?, ?, 1) "
                "ON CONFLICT DO UPDATE SET files = files + 1",
                (old, new),
            )

    def folders_that_became(self, new: bytes) -> list[bytes]:
        return self._column("SELECT old FROM folder_moves WHERE new = ? ORDER BY -files", new)

    def where_folder_went(self, old: bytes) -> list[bytes]:
        return self._column("SELECT new FROM folder_moves WHERE old = ? ORDER BY -files", old)

    def departures_with(self, digest: str, name: bytes) -> list[bytes]:
        query = "SELECT path FROM departures WHERE digest = ?"
        namesakes = self._column(query + " AND name = ? LIMIT 8", digest, name)
        return namesakes + self._column(query + " LIMIT 8", digest)

    def take_iri(self, iri: str) -> None:
        """Note that a record has found its file, so that no second file gets it."""
        self._sql.execute("INSERT OR IGNORE INTO taken VALUES (?)", (iri,))

    def release_iri(self, iri: str) -> None:
        self._sql.execute("DELETE FROM taken WHERE iri = ?", (iri,))

    def is_taken(self, iri: str) -> bool:
        return bool(self._column("SELECT 1 FROM taken WHERE iri = ?", iri))

    def put_aside(self, path: bytes, item: object) -> None:
        self._sql.execute("INSERT OR REPLACE INTO aside VALUES (?, ?)", (path, pickle.dumps(item)))

    def take_back(self, path: bytes) -> Any:
        (item,) = self._column("SELECT item FROM aside WHERE path = ?", path)
        self._sql.execute("DELETE FROM aside WHERE path = ?", (path,))
        return pickle.loads(item)
