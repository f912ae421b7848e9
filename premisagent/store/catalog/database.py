"""Open the catalog's SQLite file, and put its failures into plain words."""

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote_from_bytes

from premisagent.model.errors import CatalogDamagedError, StoreError, UsageError
from premisagent.storage.local import owners
from premisagent.store.catalog import migrations

_WAIT_FOR_LOCK = 600.0
_MOST_ERRORS = 10_000
_STORAGE_FAULTS = (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PROTOCOL)


def connect(path: bytes, *, writable: bool, frozen: bool = False) -> sqlite3.Connection:
    """Open the catalog. One that does not exist yet reads as empty.

    No file is made beside one that is `frozen`.
    """
    uri = "file:" + quote_from_bytes(path)
    if not os.path.lexists(path):
        if writable:
            with contextlib.suppress(OSError):  # SQLite says what is wrong
                os.close(owners.open_or_make(path, os.O_RDONLY, 0o644))
        else:
            uri = ":memory:"
    elif (
        not writable
        and (frozen or not os.access(os.path.dirname(path), os.W_OK))
        and not any(os.path.exists(path + suffix) for suffix in (b"-wal", b"-journal"))
    ):
        uri += "?immutable=1"  # even a reader of a WAL database has to create files
    try:
        return make_ready(_open(uri), path, writable=writable, with_wal=True)
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_IOERR_SHM") or is_on_full_disk(path):
            raise
    # WAL needs shared memory, which this storage refuses, unless one process has it to itself.
    with contextlib.closing(_open(uri)) as alone:
        alone.execute("PRAGMA locking_mode = EXCLUSIVE")
        if not writable:
            copy = _temporary_copy(alone, empty=version_of(alone) == 0)
            return make_ready(copy, path, writable=True, with_wal=False)
        alone.execute("PRAGMA journal_mode = DELETE")
    return make_ready(_open(uri), path, writable=True, with_wal=False)


def connect_alone(path: bytes) -> sqlite3.Connection:
    """Open the catalog to read it, keeping all others out. That needs no room on its disk."""
    connection = _open("file:" + quote_from_bytes(path))
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    return make_ready(connection, path, writable=False, with_wal=False)


def _open(uri: str) -> sqlite3.Connection:
    return sqlite3.connect(uri, timeout=_WAIT_FOR_LOCK, isolation_level=None, uri=True)


def make_ready(
    connection: sqlite3.Connection, path: bytes, *, writable: bool, with_wal: bool
) -> sqlite3.Connection:
    try:
        version = version_of(connection)
        if version > migrations.LATEST:
            raise UsageError(
                f"{os.fsdecode(path)} was written by a later release; upgrade premisagent"
            )
        if version < migrations.LATEST:
            if not writable:
                connection = _temporary_copy(connection, empty=version == 0)
            if with_wal:
                connection.execute("PRAGMA journal_mode = WAL")
            _migrate(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA recursive_triggers = ON")  # so that REPLACE fires count_out
        connection.execute("PRAGMA cache_size = -32000")
        # Each group of files touches most pages of the indexes, which are then copied less often.
        connection.execute("PRAGMA wal_autocheckpoint = 16000")
    except BaseException:
        connection.close()
        raise
    return connection


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _temporary_copy(connection: sqlite3.Connection, *, empty: bool) -> sqlite3.Connection:
    """A command that only reads leaves an older catalog as it is."""
    copy = sqlite3.connect("", isolation_level=None)
    if not empty:
        connection.backup(copy)
    connection.close()
    return copy


def _migrate(connection: sqlite3.Connection) -> None:
    connection.execute("BEGIN IMMEDIATE")
    if (version := version_of(connection)) < migrations.LATEST:
        migrations.migrate(connection, version)
    connection.execute("COMMIT")


def explain(error: sqlite3.Error, path: bytes) -> StoreError:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    name = os.fsdecode(path)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return CatalogDamagedError(f"the catalog {name} is damaged ({error})")
    # With no room for its index of the log, SQLite speaks of an I/O error.
    is_full = code == sqlite3.SQLITE_FULL or (
        code == sqlite3.SQLITE_IOERR and is_on_full_disk(path)
    )
    why = "its disk is full; free some space and run again" if is_full else str(error)
    if not is_full and code in _STORAGE_FAULTS:
        why += "; if its storage cannot hold a database, move it to a local disk, with --state-dir"
    return StoreError(f"the catalog {name} cannot be used: {why}")


def is_on_full_disk(path: bytes) -> bool:
    try:
        return shutil.disk_usage(os.path.dirname(path)).free < 1 << 16
    except OSError:
        return False


def readable_rows(path: bytes) -> Iterator[list[Any]]:
    """Yield each folder, name, state, side of the sidecar and record left in a damaged catalog."""
    query = (
        "SELECT id, folder, name, state, apart, turtle FROM files JOIN records USING (id) "
        "WHERE id > ? ORDER BY id"
    )
    last = 0
    with contextlib.closing(sqlite3.connect(path)) as old:
        with contextlib.suppress(sqlite3.Error):
            old.execute("PRAGMA writable_schema = ON")  # reads on in a file that was cut short
        for _ in range(_MOST_ERRORS):
            try:
                for row, *columns in old.execute(query, (last,)):
                    last = row
                    yield columns
                return
            except (sqlite3.Error, UnicodeError):
                last += 1
