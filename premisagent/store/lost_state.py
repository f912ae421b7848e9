"""Make a collection's state, and never in silence where there was one before."""

import os
import time

from premisagent.model.errors import OfflineError
from premisagent.store import known_roots, notices
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection, remembered

_COST = (
    "records are rebuilt from any sidecars; a file without one is described as new, whatever has "
    "happened to it, and one that was missing may go unnoticed"
)


def refuse_if_offline(collection: Collection) -> None:
    """A new state in an unmounted disk's place would call every file new, and so sound."""
    known = None if collection.has_state else known_roots.known_root(collection.root)
    if known is None or known.collection.state != collection.state:
        return
    if collection.was_remembered or (not collection.keeps_state_in_root and known.looks_unmounted):
        raise OfflineError(
            f"storage offline? the records of {known.root} were in {known.state}, and are gone; "
            "mount or restore them, or say where they are now with --sidecar-dir or --state-dir. "
            f"To start again without them, delete {known.file}"
        )


def loss_of(collection: Collection) -> str:
    """Say what records the collection has had and has no more; nothing if there is no such loss."""
    root, state = os.fsdecode(collection.root), os.fsdecode(collection.state)
    if collection.has_state:
        return "" if Catalog.exists(collection) else f"the catalog in {state} is gone or empty"
    known = known_roots.known_root(collection.root)
    if known is None or Catalog.exists(collection):
        return ""
    if not known.collection.has_state:
        return f"the state of {root}, which was in {known.state}, is gone"
    if known.collection.keeps_state_in_root:  # the walk takes its records over
        return ""
    return f"{root} has records in {known.state}, which a new state in {state} does not use"


def save_state(collection: Collection) -> None:
    """The catalog comes before the settings, so that settings without one always mean a loss."""
    refuse_if_offline(collection)
    loss, was = loss_of(collection), remembered(collection.state)

    def make_catalog() -> None:
        if loss or not Catalog.exists(collection):
            with Catalog.open(collection, writable=True) as catalog:
                if loss:
                    notices.add(
                        catalog, f"{loss} (noticed on {time.strftime('%Y-%m-%d')}): {_COST}"
                    )

    collection.save(make_catalog)
    if was and was.root != collection.root and not collection.is_a_copy:
        known_roots.forget(was.root)
    known_roots.remember(collection)
