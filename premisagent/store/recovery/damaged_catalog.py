"""Replace a damaged catalog with what can still be read of it."""

import contextlib
import os
from collections.abc import Iterator

from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.fixity_check_history import signature_failure
from premisagent.model.states import State
from premisagent.store.catalog import compression, database, notices
from premisagent.store.catalog.catalog import CATALOG_FILE, Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.quarantine import quarantine_path


def salvage(collection: Collection) -> None:
    """Start a new catalog with the records that survive, and a notice for the user.

    Those of files that went missing with their sidecars are nowhere else. No stat is carried
    over, so every file is read before it is called ok.
    """
    path = collection.in_state(CATALOG_FILE)
    kept = quarantine_path(collection, CATALOG_FILE)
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
    for folder, name, state, apart, packed in database.readable_rows(path):
        with contextlib.suppress(BadRecordError, CatalogDamagedError, TypeError, ValueError):
            entry = Entry(folder + b"", name + b"", sidecar_in_mirror=bool(apart))
            turtle = compression.unpack(packed)
            record = collection.place(entry.path, entry.sidecar_in_mirror).parse(turtle)
            state = state if record.file.forgotten else State(state)
            entry = entry._replace(state=state, failed_signature=signature_failure(record.file))
            yield entry.describing(record), turtle
