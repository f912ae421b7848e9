"""Read a catalog beside running commands without making or changing any file, as `serve` must.

An ordinary reader of a WAL database makes a log and an index of it, marks its place in that index,
and may write the log into the catalog when it leaves.
"""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar
from urllib.parse import quote_from_bytes

from premisagent.model.errors import CatalogDamagedError, PremisAgentError, StoreError, reason
from premisagent.storage.sleep import sleep
from premisagent.store.catalog import database, migrations
from premisagent.store.catalog.catalog import CATALOG_FILE, Catalog
from premisagent.store.collection.collection import Collection

_Answer = TypeVar("_Answer")
_TRIES = 6
_WAIT_FOR_LOCK = 20.0
LARGEST_TO_CONVERT = 16_000_000
"""A catalog of an older format is converted in a temporary copy, for every question."""
_PASSING = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PROTOCOL)


def ask_untouched(collection: Collection, question: Callable[[Catalog], _Answer]) -> _Answer:
    """The question may be asked more than once."""
    path = collection.in_state(CATALOG_FILE)
    failure: PremisAgentError = StoreError(f"{os.fsdecode(path)} keeps changing; try again")
    for attempt in range(_TRIES):
        sleep(0.02 * attempt)
        before, has_log = _stamp(path), _has_log(path)
        # Without a log nobody is writing, and there is no way to lock out one who starts. Such
        # a writer changes the catalog itself only later, and then the answer is thrown away.
        try:
            with closing(_connect(collection, has_log)) as connection:
                answer = question(Catalog(connection, collection))
        except sqlite3.Error as error:
            failure = _explain(error, collection)
            is_passing = getattr(error, "sqlite_errorcode", 0) & 0xFF in _PASSING
            if not is_passing and (has_log or _stamp(path) == before):
                raise failure from error
        except Exception as error:
            if isinstance(error, CatalogDamagedError):
                error.cured_by(collection.commands)
            if has_log or _stamp(path) == before:
                raise
        else:
            if has_log or _stamp(path) == before:
                return answer
    raise failure


def _stamp(path: bytes) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError as error:
        raise StoreError(f"cannot read {os.fsdecode(path)}: {reason(error)}") from error
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _has_log(path: bytes) -> bool:
    try:
        return os.path.getsize(path + b"-wal") > 0
    except OSError:
        return os.path.exists(path + b"-journal")


def _connect(collection: Collection, has_log: bool) -> sqlite3.Connection:
    path = collection.in_state(CATALOG_FILE)
    uri = f"file:{quote_from_bytes(path)}?mode=ro&{'readonly_shm' if has_log else 'immutable'}=1"
    connection = sqlite3.connect(uri, timeout=_WAIT_FOR_LOCK, isolation_level=None, uri=True)
    try:
        is_old = database.version_of(connection) < migrations.LATEST
        if is_old and os.path.getsize(path) > LARGEST_TO_CONVERT:
            raise StoreError(
                "its catalog is in the format of an earlier release; the next run converts it, "
                f"such as `{collection.commands.line('scan')}`"
            )
    except BaseException:
        connection.close()
        raise
    connection = database.make_ready(connection, path, writable=False, with_wal=False)
    connection.execute("PRAGMA cache_size = -2000")  # it does not outlast the question
    return connection


def _explain(error: sqlite3.Error, collection: Collection) -> PremisAgentError:
    path = collection.in_state(CATALOG_FILE)
    if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _PASSING:
        return database.explain(error, path).cured_by(collection.commands)
    files = (path + suffix for suffix in (b"", b"-wal", b"-shm"))
    if closed := [each for each in files if os.path.exists(each) and not os.access(each, os.R_OK)]:
        return StoreError(f"cannot read {os.fsdecode(closed[0])}: Permission denied")
    return StoreError(
        f"the catalog {os.fsdecode(path)} was left in the middle of a change ({error}); "
        f"`{collection.commands.line('status')}`, run by its owner, puts that right"
    )
