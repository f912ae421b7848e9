"""Open the catalog's SQLite file, and put its failures into plain words."""

import os
import sqlite3
from urllib.parse import quote_from_bytes

from premisagent.model.errors import CatalogDamagedError, StoreError, UsageError

SCHEMA_VERSION = 1

# Paths are BLOBs, since a name need not be text. Times are seconds since 1970.
_SCHEMA = """
CREATE TABLE files (
    folder BLOB NOT NULL, name BLOB NOT NULL, state TEXT NOT NULL, detail TEXT NOT NULL,
    stamp TEXT, sidecar_stamp TEXT, apart INTEGER NOT NULL, conforms_to TEXT NOT NULL,
    checked_at REAL, tried_at REAL NOT NULL,
    iri TEXT NOT NULL, size INTEGER, digest TEXT NOT NULL, more_digests TEXT NOT NULL,
    inode TEXT NOT NULL, engines TEXT NOT NULL, extras TEXT NOT NULL,
    puid TEXT NOT NULL, format TEXT NOT NULL,
    mime TEXT NOT NULL, modified TEXT NOT NULL, remarks TEXT NOT NULL,
    id INTEGER PRIMARY KEY AUTOINCREMENT, revision INTEGER NOT NULL,
    UNIQUE (folder, name));
CREATE INDEX files_by_iri ON files (iri);
CREATE INDEX files_by_digest ON files (digest, inode);
CREATE INDEX files_by_age ON files (tried_at);
CREATE INDEX files_not_ok ON files (state, digest) WHERE state != 'ok';
CREATE TABLE records (id INTEGER PRIMARY KEY, turtle BLOB NOT NULL);
CREATE TABLE folders (path BLOB PRIMARY KEY, inode TEXT NOT NULL, mounted INTEGER NOT NULL);
CREATE TABLE troubles (path BLOB PRIMARY KEY, state TEXT NOT NULL, detail TEXT NOT NULL);
CREATE TABLE joined (folder BLOB PRIMARY KEY, stamp TEXT NOT NULL);
CREATE TABLE journal (renames TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, command TEXT NOT NULL, scope BLOB NOT NULL,
    started REAL NOT NULL, ended REAL, exit_code INTEGER, counts TEXT, bytes_read INTEGER,
    complete INTEGER NOT NULL DEFAULT 0);
CREATE TABLE alerted (path BLOB PRIMARY KEY, problem TEXT NOT NULL);
CREATE TABLE outbox (id INTEGER PRIMARY KEY, channel TEXT NOT NULL, alert TEXT NOT NULL);
CREATE TABLE totals (
    puid TEXT, format TEXT, files INTEGER NOT NULL, bytes INTEGER NOT NULL,
    PRIMARY KEY (puid, format)) WITHOUT ROWID;
CREATE TRIGGER count_in AFTER INSERT ON files WHEN new.state != 'forgotten' BEGIN
    INSERT INTO totals VALUES (new.puid, new.format, 1, coalesce(new.size, 0))
    ON CONFLICT DO UPDATE SET files = files + 1, bytes = bytes + excluded.bytes; END;
CREATE TRIGGER count_out AFTER DELETE ON files WHEN old.state != 'forgotten' BEGIN
    UPDATE totals SET files = files - 1, bytes = bytes - coalesce(old.size, 0)
    WHERE puid = old.puid AND format = old.format; END;
"""
_WAIT_FOR_LOCK = 600.0


def connect(path: bytes, *, writable: bool) -> sqlite3.Connection:
    """Open the catalog. One that does not exist yet reads as empty."""
    uri = "file:" + quote_from_bytes(path)
    if not writable:
        if not os.path.lexists(path):
            uri = ":memory:"
        elif not os.access(os.path.dirname(path), os.W_OK) and not os.path.exists(path + b"-wal"):
            uri += "?immutable=1"  # even a reader of a WAL database has to create files
    connection = sqlite3.connect(uri, timeout=_WAIT_FOR_LOCK, isolation_level=None, uri=True)
    try:
        version = _version(connection)
        if version > SCHEMA_VERSION:
            raise UsageError(
                f"{os.fsdecode(path)} was written by a later release; upgrade premisagent"
            )
        if version == 0:
            if not writable and uri != ":memory:":
                connection.close()
                connection = sqlite3.connect(":memory:", isolation_level=None)
            _create(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA recursive_triggers = ON")  # so that REPLACE fires count_out
        connection.execute("PRAGMA cache_size = -32000")
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _create(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("BEGIN IMMEDIATE")
    if _version(connection) == 0:
        for statement in _SCHEMA.split(";\n"):
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    connection.execute("COMMIT")


def explain(error: sqlite3.Error, path: bytes) -> StoreError:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    name = os.fsdecode(path)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return CatalogDamagedError(
            f"the catalog {name} is damaged ({error}); `premisagent reindex` rebuilds it"
        )
    cure = "; free some space and run again" if code == sqlite3.SQLITE_FULL else ""
    return StoreError(f"the catalog {name} cannot be used: {error}{cure}")
