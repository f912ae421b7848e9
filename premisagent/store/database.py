"""Open the catalog's SQLite file, and put its failures into plain words."""

import os
import shutil
import sqlite3
from urllib.parse import quote_from_bytes

from premisagent.model.errors import CatalogDamagedError, StoreError, UsageError
from premisagent.store import migrations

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
        if version > migrations.LATEST:
            raise UsageError(
                f"{os.fsdecode(path)} was written by a later release; upgrade premisagent"
            )
        if version < migrations.LATEST:
            if not writable and uri != ":memory:":
                connection = _temporary_copy(connection, empty=version == 0)
            _migrate(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA recursive_triggers = ON")  # so that REPLACE fires count_out
        connection.execute("PRAGMA cache_size = -32000")
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _temporary_copy(connection: sqlite3.Connection, *, empty: bool) -> sqlite3.Connection:
    """A command that only reads leaves an older catalog as it is."""
    copy = sqlite3.connect("", isolation_level=None)
    if not empty:
        connection.backup(copy)
    connection.close()
    return copy


def _migrate(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("BEGIN IMMEDIATE")
    if (version := _version(connection)) < migrations.LATEST:
        migrations.migrate(connection, version)
    connection.execute("COMMIT")


def explain(error: sqlite3.Error, path: bytes) -> StoreError:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    name = os.fsdecode(path)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return CatalogDamagedError(
            f"the catalog {name} is damaged ({error}); `premisagent reindex` rebuilds it"
        )
    # With no room for its index of the log, SQLite speaks of an I/O error.
    is_full = code == sqlite3.SQLITE_FULL or (code == sqlite3.SQLITE_IOERR and _is_full(path))
    why = "its disk is full; free some space and run again" if is_full else error
    return StoreError(f"the catalog {name} cannot be used: {why}")


def _is_full(path: bytes) -> bool:
    try:
        return shutil.disk_usage(os.path.dirname(path)).free < 1 << 16
    except OSError:
        return False
