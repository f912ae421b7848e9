"""An Oxigraph store of all records, kept in step with the catalog by what has changed."""

import os
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

import pyoxigraph as ox

from premisagent.model.record import Dialect
from premisagent.reports.graphs import renamed
from premisagent.reports.sharing import key_of, parsed, with_sharing
from premisagent.store import locks, packing
from premisagent.store.catalog import Catalog, catalog_stamp
from premisagent.store.collection import Collection

# Beside the store: each record as it was loaded, and how many records have each shared triple.
_LEDGER = """
CREATE TABLE IF NOT EXISTS loaded (id INTEGER PRIMARY KEY, base TEXT, packed BLOB);
CREATE TABLE IF NOT EXISTS shared (key BLOB PRIMARY KEY, users INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS complete (stamp TEXT NOT NULL);
"""
_LAYOUT = f"1 {ox.__version__}"
_BULK, _BATCH = 200, 3_000


def with_store(collection: Collection, scope: bytes, use: Callable[[ox.Store], None]) -> None:
    """Only the whole collection's store is kept, and only where the state can be written to."""
    with ExitStack() as stack:
        if scope or not os.access(collection.state, os.W_OK):
            scratch = tempfile.TemporaryDirectory(prefix="premisagent-", ignore_cleanup_errors=True)
            folder = stack.enter_context(scratch)
        else:
            stack.enter_context(locks.in_turn(collection, "query"))
            folder = os.fsdecode(collection.in_state(b"query"))
        stamp = f"{_LAYOUT}|{' '.join(catalog_stamp(collection))}"
        was = _completed(folder)
        if not was.startswith(f"{_LAYOUT}|"):  # interrupted, damaged, or of another release
            shutil.rmtree(folder, ignore_errors=True)
        os.makedirs(folder, 0o700, exist_ok=True)
        store = _open(folder)
        if was != stamp:
            with (
                Catalog.open(collection, writable=False) as catalog,
                closing(_ledger(folder)) as ledger,
            ):
                _Update(store, ledger).run(collection, catalog, scope, stamp)
        use(store)
        # Only dropping it closes it. Until then it writes to its folder in the background.
        del store


def _ledger(folder: str) -> sqlite3.Connection:
    ledger = sqlite3.connect(os.path.join(folder, "loaded.sqlite"))
    ledger.executescript(_LEDGER)
    return ledger


def _completed(folder: str) -> str:
    try:
        with closing(_ledger(folder)) as ledger:
            stamp = "".join(row[0] for row in ledger.execute("SELECT stamp FROM complete"))
        # A store whose own files are gone would open as an empty one, and answer wrongly.
        has_store = os.path.exists(os.path.join(folder, "store", "CURRENT"))
        return stamp if stamp and has_store and next(iter(_open(folder)), None) else ""
    except (sqlite3.Error, OSError, RuntimeError):
        return ""


def _open(folder: str) -> ox.Store:
    return ox.Store(os.path.join(folder, "store"))


class _Update:
    def __init__(self, store: ox.Store, ledger: sqlite3.Connection) -> None:
        self._store, self._ledger = store, ledger

    def run(self, collection: Collection, catalog: Catalog, scope: bytes, stamp: str) -> None:
        with self._ledger:
            self._ledger.execute("DELETE FROM complete")
        self._ledger.execute("CREATE TEMP TABLE seen (id INTEGER PRIMARY KEY)")
        catalog.sql.execute("BEGIN")
        fresh = []
        for entry in catalog.under(scope):
            packed = catalog.packed(entry)
            self._ledger.execute("INSERT INTO seen VALUES (?)", (entry.id,))
            old = self._ledger.execute(
                "SELECT base, packed FROM loaded WHERE id = ?", (entry.id,)
            ).fetchone()
            if old is None or old[1] != packed:
                self._remove([old] if old else [])
                fresh.append((entry.id, collection.place(entry.path, entry.apart).uri, packed))
            if len(fresh) >= _BATCH:
                self._add(fresh)
        self._add(fresh)
        self._remove(self._ledger.execute("SELECT base, packed FROM loaded WHERE id NOT IN seen"))
        self._ledger.execute("DELETE FROM loaded WHERE id NOT IN seen")
        self._store.flush()
        with self._ledger:
            self._ledger.execute("INSERT INTO complete VALUES (?)", (stamp,))

    def _add(self, fresh: list[tuple[int | None, str, bytes]]) -> None:
        quads, shared = [], Counter[ox.Quad]()
        for _, base, packed in fresh:
            for quad, is_shared in _quads(base, packed):
                if is_shared:
                    shared[quad] += 1
                else:
                    quads.append(quad)
        (self._store.bulk_extend if len(fresh) > _BULK else self._store.extend)([*quads, *shared])
        self._ledger.executemany("INSERT OR REPLACE INTO loaded VALUES (?, ?, ?)", fresh)
        self._ledger.executemany(
            "INSERT INTO shared VALUES (?, ?) "
            "ON CONFLICT DO UPDATE SET users = users + excluded.users",
            ((key_of(str(quad)), users) for quad, users in shared.items()),
        )
        fresh.clear()

    def _remove(self, records: Iterable[tuple[str, bytes]]) -> None:
        statement = "UPDATE shared SET users = users - 1 WHERE key = ? RETURNING users"
        for base, packed in records:
            for quad, is_shared in _quads(base, packed):
                if not is_shared or self._ledger.execute(
                    statement, (key_of(str(quad)),)
                ).fetchall() == [(0,)]:
                    self._store.remove(quad)


def _quads(base: str, packed: bytes) -> Iterator[tuple[ox.Quad, bool]]:
    return with_sharing(renamed(parsed(packing.unpack(packed), base), Dialect.PUBLISHED))
