"""Make a collection's state, and never in silence where there was one before."""

import os
import time

from premisagent.model import paths
from premisagent.model.errors import OfflineError
from premisagent.store.catalog import notices
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection, remembered
from premisagent.store.locate import known_roots

_COST = (
    "records are rebuilt from any sidecars; a file without one is described as new, whatever has "
    "happened to it, and one that was missing may go unnoticed; import any invalid bag again"
)


def refuse_if_offline(collection: Collection) -> None:
    """Refuse a new state in an unmounted disk's place, which would call every file sound."""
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


def state_in_tree(collection: Collection) -> Collection | None:
    """Return the other state that a command would find if it were given no flag."""
    if collection.keeps_state_in_root or not os.path.isabs(collection.root):
        return None
    for step in reversed(list(paths.descent(collection.root))):
        other = Collection.with_state_in(b"/" + step)
        if other.has_state and other.state != collection.state:
            return other
    return None


def fork_warning(collection: Collection) -> str:
    """Return a warning if a second state would be made for this root.

    It is no error, because a read-only replica is checked that way.
    """
    known = known_roots.known_root(collection.root)
    other = state_in_tree(collection) or (known and known.collection)
    if not (other and other.has_state) or other.state == collection.state:
        return ""
    remove = collection.commands.line("remove-records")
    move = other.commands.line("relocate", "", "--to", "DIR")
    return (
        f"{os.fsdecode(collection.root)} has two sets of records, which will drift apart: in "
        f"{os.fsdecode(collection.state)}, and in {os.fsdecode(other.state)}. If "
        f"you meant to move them, run `{remove}`, and then `{move}`"
    )


def save_state(collection: Collection) -> None:
    """Make the catalog, then the settings, so that settings without one always mean a loss."""
    refuse_if_offline(collection)
    loss, was = loss_of(collection), remembered(collection.state)
    fork = "" if collection.has_state else fork_warning(collection)

    def make_catalog() -> None:
        if loss or not Catalog.exists(collection):
            with Catalog.open(collection, writable=True) as catalog:
                if fork:
                    notices.add(catalog, fork)
                if loss:
                    today = time.strftime("%Y-%m-%d")
                    notices.add(catalog, f"{loss} (noticed on {today}): {_COST}")

    collection.save(make_catalog)
    if was and was.root != collection.root and not collection.is_a_copy:
        known_roots.forget(was.root)
    known_roots.remember(collection)
