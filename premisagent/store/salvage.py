"""Replace a damaged catalog with what can still be read of it."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.fixity import signature_failure
from premisagent.model.states import State
from premisagent.store import compression, locks, notices
from premisagent.store.catalog import CATALOG_FILE, Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry
from premisagent.store.quarantine import quarantine, quarantine_name

_MOST_ERRORS = 10_000


def salvage(collection: Collection) -> None:
    """Start a new catalog with the records that survive, and a notice for the user.

    Those of files that went missing with their sidecars are nowhere else. No stat is carried
    over, so every file is read before it is called ok.
    """
    path = collection.in_state(CATALOG_FILE)
    kept = paths.absolute(quarantine(collection), quarantine_name(CATALOG_FILE))
    with locks.writing(collection):
        for suffix in (b"-wal", b"-shm", b"-journal", b""):
            with contextlib.suppress(FileNotFoundError):
                os.rename(path + suffix, kept + suffix)
        with Catalog.open(collection, writable=True) as catalog, catalog.transaction():
            for entry, turtle in _survivors(collection, kept):
                catalog.put(entry, compression.pack(turtle))
        with Catalog.open(collection, writable=True) as catalog:
            notices.add(
                catalog,
                "the catalog was damaged and is rebuilt from the sidecars; the old one is "
                f"{os.fsdecode(kept)}. A file that vanished together with its sidecar may go "
                "unnoticed",
            )


def _survivors(collection: Collection, path: bytes) -> Iterator[tuple[Entry, bytes]]:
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
                for row, folder, name, state, apart, packed in old.execute(query, (last,)):
                    last = row
                    with contextlib.suppress(
                        BadRecordError, CatalogDamagedError, TypeError, ValueError
                    ):
                        entry = Entry(folder + b"", name + b"", sidecar_in_mirror=bool(apart))
                        turtle = compression.unpack(packed)
                        record = collection.place(entry.path, entry.sidecar_in_mirror).parse(turtle)
                        state = state if record.file.forgotten else State(state)
                        failure = signature_failure(record.file)
                        entry = entry._replace(failed_signature=failure)
                        yield entry._replace(state=state).describing(record), turtle
                return
            except (sqlite3.Error, UnicodeError):
                last += 1
