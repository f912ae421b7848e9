"""Move the record of a file that never existed into quarantine."""

import os

from premisagent.model.errors import StoreError, reason
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.local import no_follow
from premisagent.storage.local.durable import replace_file
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.quarantine import quarantine_path
from premisagent.store.records.write_and_rename_sidecars import Rename, Staging


def remove_record(collection: Collection, catalog: Catalog, path: bytes) -> None:
    """Remove the record of a forgotten file only, so that a crash leaves nothing open."""
    try:
        with locks.writing(collection), Staging(collection, InFlight(1), in_bulk=False) as staging:
            entry = catalog.entry(path)
            if entry is None or not entry.forgotten:
                return
            kept = quarantine_path(collection, entry.name, b".withdrawn.ttl")
            replace_file(kept, catalog.turtle(entry), 0o600)
            if entry.sidecar_stamp:
                place = collection.place(path, entry.sidecar_in_mirror)
                (result,) = staging.apply([Rename(place, entry.sidecar_stamp)])
                if isinstance(result, OSError) and result.errno not in no_follow.ABSENT:
                    raise result
                staging.sync()
            with catalog.transaction():
                catalog.drop(entry)
    except OSError as error:
        raise StoreError(
            f"cannot remove the record of {os.fsdecode(path)}: {reason(error)}"
        ) from error
