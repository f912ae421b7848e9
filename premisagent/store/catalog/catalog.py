"""The inventory of a collection, with a compressed copy of each record."""

import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from operator import attrgetter
from typing import Any

from premisagent.model import paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.errors import BadRecordError, CatalogDamagedError, StoreError
from premisagent.model.facts import identity_in, stamp_of
from premisagent.model.record import Record
from premisagent.store.catalog import compression, database, later_checks
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.roll_up import roll_up
from premisagent.store.catalog.scope_sql import below, groups_within, within
from premisagent.store.collection.collection import Collection

CATALOG_FILE = b"catalog.sqlite"
_COLUMNS = ", ".join(Entry._fields).replace("sidecar_in_mirror", "apart")
_SELECT = f"SELECT {_COLUMNS} FROM files WHERE "
_BY_PATH = _SELECT + "folder = ? AND name = ?"
_PUT = f"INSERT OR REPLACE INTO files ({_COLUMNS}) VALUES ({', '.join('?' * len(Entry._fields))})"
# The columns that every check changes.
_CHANGED_BY_CHECKS = (
    "sidecar_stamp",
    "sidecar_checked_at",
    "later_checks",
    "checked_at",
    "tried_at",
)
_TOUCH = f"UPDATE files SET {' = ?, '.join(_CHANGED_BY_CHECKS)} = ?, revision = ? WHERE id = ?"
_changed_by_checks = attrgetter(*_CHANGED_BY_CHECKS)
_other_columns = attrgetter(
    *(name for name in Entry._fields[:-2] if name not in _CHANGED_BY_CHECKS)
)
_FEW = 8


def catalog_stamp(collection: Collection) -> tuple[str, ...]:
    """Return what changes whenever the catalog does; nothing if there is none."""
    stamps = []
    for suffix in (b"", b"-wal"):
        with suppress(OSError):
            status = os.stat(collection.in_state(CATALOG_FILE + suffix))
            stamps += [identity_in(stamp_of(status))] if status.st_size else []
    return tuple(stamps)


@contextmanager
def explaining_errors(collection: Collection) -> Iterator[None]:
    """Put SQLite's errors into plain words, and give a damaged catalog's its cure."""
    try:
        try:
            yield
        except sqlite3.Error as error:
            raise database.explain(error, collection.in_state(CATALOG_FILE)) from error
    except CatalogDamagedError as error:
        error.cured_by(collection.commands)
        raise


class Catalog:
    def __init__(self, connection: sqlite3.Connection, collection: Collection) -> None:
        self.sql, self._collection = connection, collection
        self._path = collection.in_state(CATALOG_FILE)
        self.folder = os.path.dirname(self._path)

    @classmethod
    @contextmanager
    def open(cls, collection: Collection, *, writable: bool) -> Iterator["Catalog"]:
        path = collection.in_state(CATALOG_FILE)
        if writable:
            collection.require_writable()
        frozen = not writable and bool(collection.misplaced_records)
        with (
            explaining_errors(collection),
            closing(database.connect(path, writable=writable, frozen=frozen)) as connection,
        ):
            yield cls(connection, collection)

    @classmethod
    @contextmanager
    def open_even_if_full(cls, collection: Collection) -> Iterator["Catalog"]:
        """Open it for reading. A reader usually makes a file, for which there may be no room."""
        path = collection.in_state(CATALOG_FILE)
        with explaining_errors(collection), ExitStack() as held:
            try:
                catalog = held.enter_context(cls.open(collection, writable=False))
            except StoreError:
                if not database.is_on_full_disk(path):
                    raise
                catalog = cls(held.enter_context(closing(database.connect_alone(path))), collection)
            yield catalog

    @staticmethod
    def exists(collection: Collection) -> bool:
        """Tell whether there is a catalog. An empty file is none."""
        try:
            return os.path.getsize(collection.in_state(CATALOG_FILE)) > 0
        except OSError:
            return False

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            self.sql.execute("BEGIN IMMEDIATE")
            with self.sql:
                yield
                roll_up(self.sql)
        except sqlite3.Error as error:
            raise database.explain(error, self._path) from error

    def freeze(self) -> None:
        """Answer from one moment's view from now on, whatever runs beside this."""
        if not self.sql.in_transaction:
            self.sql.execute("BEGIN")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Answer in one transaction, which makes many small queries much cheaper."""
        self.freeze()
        try:
            yield
        finally:
            self.thaw()

    def thaw(self) -> None:
        self.sql.rollback()

    def value(self, query: str, values: Sequence[Any] = ()) -> Any:
        """Return the first column of a query's first row; None if it has no rows."""
        rows = self.sql.execute(query, values).fetchall()
        return rows[0][0] if rows else None

    def column(self, query: str, values: Sequence[Any] = ()) -> list[Any]:
        return [value for (value,) in self.sql.execute(query, values)]

    def write(self, statement: str, *rows: Sequence[Any]) -> None:
        """Run a statement once for each row of values, in a transaction of its own."""
        with self.transaction():
            self.sql.executemany(statement, rows)

    def rows_where(self, where: str, values: Iterable[Any] = ()) -> Iterator[Entry]:
        return map(Entry._make, self.sql.execute(_SELECT + where, tuple(values)))

    def some_where(self, where: str, values: Iterable[Any] = (), limit: int = _FEW) -> list[Entry]:
        return list(self.rows_where(f"{where} LIMIT {limit}", values))

    def one_where(self, where: str, values: Iterable[Any] = ()) -> Entry | None:
        return next(iter(self.some_where(where, values, 1)), None)

    def entry(self, path: bytes) -> Entry | None:
        rows = self.sql.execute(_BY_PATH, paths.split(path)).fetchall()
        return Entry._make(rows[0]) if rows else None

    def current_entry(self, path: bytes) -> Entry | None:
        """Return the row at a path, unless its file is forgotten."""
        entry = self.entry(path)
        return entry if entry and not entry.forgotten else None

    def entries(self, files: Iterable[bytes]) -> Iterator[Entry]:
        """Yield the rows of those paths that have one."""
        return filter(None, map(self.entry, files))

    def version(self, entry: Entry) -> tuple[int, int] | None:
        """Return the id and the revision of the row at an entry's path, to tell if it changed."""
        query = "SELECT id, revision FROM files WHERE folder = ? AND name = ?"
        rows = self.sql.execute(query, entry[:2]).fetchall()
        return rows[0] if rows else None

    def by_id(self, row: int) -> Entry | None:
        return self.one_where("id = ?", (row,))

    def last_id(self) -> int:
        """Return the highest id that a row has ever had."""
        return self.value("SELECT seq FROM sqlite_sequence WHERE name = 'files'") or 0

    def may_know(self, digest: str, inode: str, last_id: int) -> bool:
        """Tell whether a row up to some id has this digest, good or bad, or this inode."""
        query = (
            "SELECT 1 FROM files WHERE digest = ?1 AND +id <= ?3 UNION ALL "
            "SELECT 1 FROM files WHERE inode = ?2 AND +id <= ?3 UNION ALL "
            "SELECT 1 FROM files WHERE bad_digest != '' AND bad_digest = ?1 LIMIT 1"
        )
        return bool(self.value(query, (digest, inode, last_id)))

    def by_any_version(self, iris: Iterable[str]) -> Entry | None:
        """Return the row of a file that has, or first had, one of these IRIs."""
        for iri in iris:
            found = self.one_where("iri = ?", (iri,))
            if found := found or self.one_where("first_iri != '' AND first_iri = ?", (iri,)):
                return found
        return None

    def of_record(self, record: Record) -> Entry | None:
        """Return a record's row, whichever of the two is the newer."""
        return self.by_any_version(file.iri for file in record.files)

    def with_inode(self, inode: str) -> list[Entry]:
        return self.some_where("inode = ?", (inode,))

    def with_bad_digest(self, digest: str) -> list[Entry]:
        return self.some_where("bad_digest != '' AND bad_digest = ?", (digest,))

    def in_folder(self, folder: bytes) -> dict[bytes, Entry]:
        return {entry.name: entry for entry in self.rows_where("folder = ?", (folder,))}

    def stamps(
        self, folder: bytes, conforms_to: str, in_mirror: bool
    ) -> Iterable[tuple[bytes, str | None, str | None]]:
        """Return each file's name, stamp and sidecar's stamp; no stamp unless all is in order."""
        query = (
            "SELECT name, CASE WHEN state = 'ok' AND conforms_to = ? AND apart = ? "
            "AND NOT excluded THEN stamp END, sidecar_stamp FROM files WHERE folder = ?"
        )
        return self.sql.execute(query, (conforms_to, in_mirror, folder))

    def not_compared(self, folder: bytes) -> list[bytes]:
        """Return the files whose records have not met a sidecar that the file came with."""
        query = "SELECT name FROM files WHERE folder = ? AND NOT compared_beside AND state != ?"
        return self.column(query, (folder, FORGOTTEN))

    def due(self, folder: bytes, before: float, future: float) -> Iterable[tuple[bytes, float]]:
        """Return the files not last checked between two times, and when each was tried."""
        query = (
            "SELECT name, tried_at FROM files "
            "WHERE folder = ? AND (checked_at IS NULL OR checked_at <= ? OR checked_at > ?)"
        )
        return self.sql.execute(query, (folder, before, future))

    def under(self, scope: bytes) -> Iterator[Entry]:
        sql, values = within(scope)
        return self.rows_where(sql + " ORDER BY folder, name", values)

    def paged(self, scope: bytes) -> Iterator[Entry]:
        """Yield what `under` does with no query left open, so that the caller may commit."""
        sql, values = within(scope)
        where = f"{sql} AND (folder, name) > (?, ?) ORDER BY folder, name LIMIT 5000"
        after = (b"", b"")
        while page := list(self.rows_where(where, (*values, *after))):
            yield from page
            after = (page[-1].folder, page[-1].name)

    def has_files(self, scope: bytes, where: str = "1") -> bool:
        """Tell whether any file there that is not forgotten meets a condition."""
        sql, values = within(scope)
        return bool(self.one_where(f"{where} AND {sql} AND state != ?", (*values, FORGOTTEN)))

    def expects_files(self, scope: bytes) -> bool:
        """Tell whether any recorded file there is not already known to be gone."""
        return self.has_files(scope, "state != 'missing'")

    def has_folder(self, folder: bytes) -> bool:
        return self.one_where(*below("folder", folder)) is not None

    def has_sidecars_beside(self) -> bool:
        return self.one_where("NOT apart") is not None

    def sample(self) -> list[bytes]:
        return [entry.path for entry in self.rows_where("state = 'ok' ORDER BY iri LIMIT 64")]

    def with_digest(self, digest: str, inode: str) -> list[Entry]:
        """Return a few files with this digest: the likeliest to have become the one at `inode`."""
        some = self.some_where("digest = ?", (digest,))
        if len(some) < _FEW:
            return some
        same_inode = self.some_where("digest = ? AND inode = ?", (digest, inode))
        missing = self.some_where("state != 'ok' AND state = 'missing' AND digest = ?", (digest,))
        return [*same_inode, *missing, *some]

    def totals(self, scope: bytes) -> tuple[int, int]:
        """Return the number of recorded files, and their bytes."""
        groups, values = groups_within(scope)
        source = f"{groups} WHERE state != '{FORGOTTEN}'" if scope else "totals"
        query = f"SELECT sum(files), sum(bytes) FROM {source}"
        ((files, size),) = self.sql.execute(query, values if scope else ()).fetchall()
        return files or 0, size or 0

    def by_format(self, scope: bytes) -> list[tuple[str, str, int, int]]:
        """Return each format's PUID, name, files and bytes, commonest first."""
        if not scope:
            query = "SELECT * FROM totals WHERE files > 0 ORDER BY files DESC, puid"
            return self.sql.execute(query).fetchall()
        sql, values = within(scope)
        query = (
            "SELECT puid, format, count(*) AS n, coalesce(sum(size), 0) FROM files "
            f"WHERE {sql} AND state != ? GROUP BY puid, format ORDER BY n DESC, puid"
        )
        return self.sql.execute(query, (*values, FORGOTTEN)).fetchall()

    def problems(self, scope: bytes) -> Iterator[Entry]:
        sql, values = within(scope)
        where = f"id IN (SELECT id FROM files WHERE state != 'ok' AND state != ?) AND {sql}"
        return self.rows_where(where, (FORGOTTEN, *values))

    def in_states(self, states: Sequence[str], limit: int) -> list[Entry]:
        """Return some of the files that are in one of these states, which are not `ok`."""
        marks = ", ".join("?" * len(states))
        return self.some_where(f"state != 'ok' AND state IN ({marks})", states, limit)

    def some_checked(self, scope: bytes, limit: int) -> list[Entry]:
        """Return a few of the sound files that have a check: at the root, a random few."""
        sql, values = within(scope)
        checked = "state = 'ok' AND NOT excluded AND +checked_at IS NOT NULL"
        order = "" if scope else "ORDER BY iri"  # which is random, and has an index
        return self.some_where(f"{sql} AND {checked} {order}", values, limit)

    def drop_check(self, entry: Entry) -> None:
        self.sql.execute("UPDATE files SET checked_at = NULL WHERE id = ?", (entry.id,))

    def least_recently_tried(self, after: tuple[float, int], limit: int) -> list[Entry]:
        return self.some_where("(tried_at, id) > (?, ?) ORDER BY tried_at, id", after, limit)

    def without_a_check(self, after: int, future: float) -> list[Entry]:
        """Return some of the sound files for which no check counts, from a row on."""
        where = (
            "id IN (SELECT id FROM files WHERE checked_at IS NULL OR checked_at > ?) "
            "AND id > ? AND state = 'ok' AND NOT excluded ORDER BY id LIMIT 1000"
        )
        return list(self.rows_where(where, (future, after)))

    def set_excluded(self, scopes: Iterable[tuple[bytes, bool]]) -> bool:
        """Mark the files at or below some paths, and tell whether any is newly excluded."""
        updates, is_any_excluded = [], False
        for scope, excluded in scopes:
            sql, values = within(scope)
            where = f"{sql} AND excluded != {excluded:d} AND state != '{FORGOTTEN}'"
            if self.one_where(where, values):
                updates.append((f"UPDATE files SET excluded = {excluded:d} WHERE {where}", values))
                is_any_excluded |= excluded
        if updates:
            with self.transaction():
                for statement, values in updates:
                    self.sql.execute(statement, values)
        return is_any_excluded

    def has_excluded(self, scope: bytes) -> bool:
        return self.has_files(scope, "excluded")

    def excluded_like(self, name: bytes, size: int) -> list[Entry]:
        return self.some_where("excluded AND name = ? AND size = ?", (name, size))

    def mark_outdated(self, scope: bytes) -> None:
        """Have the next scan look at each record at or below a path."""
        sql, values = within(scope)
        self.write(f"UPDATE files SET conforms_to = '' WHERE {sql} AND conforms_to != ''", values)

    def key_algorithms(self) -> set[Algorithm]:
        """Return the algorithms by which recorded files are looked up."""
        query = "SELECT 1 FROM files WHERE digest > ? AND digest < ? LIMIT 1"
        return {a for a in Algorithm if self.value(query, (f"{a}:", f"{a};"))}

    def stored(self, entry: Entry) -> bytes:
        """Return a record as it is stored: compressed, and without the row's later checks."""
        return self.value("SELECT turtle FROM records WHERE id = ?", (entry.id,)) or b""

    def turtle(self, entry: Entry) -> bytes:
        return self.with_later_checks(entry, compression.unpack(self.stored(entry)))

    def record(self, entry: Entry, turtle: bytes | None = None) -> Record:
        """Return the catalog's copy of a record, whose `turtle` the caller may already have."""
        place = self._collection.place(entry.path, entry.sidecar_in_mirror)
        try:
            return place.parse(turtle or self.turtle(entry))
        except BadRecordError as error:
            raise CatalogDamagedError(f"a record in the catalog is damaged: {error}") from error

    def packed(self, entry: Entry) -> bytes:
        return compression.pack(self.turtle(entry)) if entry.later_checks else self.stored(entry)

    def with_later_checks(self, entry: Entry, turtle: bytes) -> bytes:
        if not entry.later_checks:
            return turtle
        place = self._collection.place(entry.path, entry.sidecar_in_mirror)
        return later_checks.put_in(turtle, entry.later_checks, place)

    def check_integrity(self) -> None:
        if (found := self.value("PRAGMA integrity_check(1)")) != "ok":
            raise CatalogDamagedError(f"the catalog is damaged: {found}")

    def put(self, entry: Entry, packed: bytes | None, before: Entry | None = None) -> int:
        """Store an entry in the place of `before`, with any compressed record; return its id."""
        row, revision = (before.id, before.revision + 1) if before else (None, 0)
        if packed and entry.later_checks:  # a new record has them in it
            entry = entry._replace(later_checks="")
        if before and _other_columns(before) == _other_columns(entry):  # which spares the indexes
            self.sql.execute(_TOUCH, (*_changed_by_checks(entry), revision, row))
        else:
            row = self.sql.execute(_PUT, (*entry[:-2], row, revision)).lastrowid
        assert row is not None
        if packed:
            self.sql.execute("INSERT OR REPLACE INTO records VALUES (?, ?)", (row, packed))
        return row

    def problem_ended(self, entry: Entry) -> None:
        """Drop the note of a file's alert, so that the problem is alerted again if it returns."""
        self.sql.execute("DELETE FROM alerted WHERE path = ?", (entry.path,))

    def drop(self, entry: Entry) -> None:
        self.sql.execute("DELETE FROM files WHERE id = ?", (entry.id,))
        self.sql.execute("DELETE FROM records WHERE id = ?", (entry.id,))

    def folder_identity(self, folder: bytes) -> tuple[str, bool] | None:
        query = "SELECT inode, mounted FROM folders WHERE path = ?"
        rows = self.sql.execute(query, (folder,)).fetchall()
        return (rows[0][0], bool(rows[0][1])) if rows else None

    def remember_folders(self, folders: list[tuple[bytes, str, bool]]) -> None:
        self.write("INSERT OR REPLACE INTO folders VALUES (?, ?, ?)", *folders)
