"""Remove what the product has written for a collection, and nothing else."""

import contextlib
import os
from collections import Counter
from dataclasses import dataclass, field

from premisagent.model import paths
from premisagent.model.errors import OfflineError, StoreError, UsageError, in_plain_words, reason
from premisagent.model.paths import as_text
from premisagent.model.problems.cures import CommandLines
from premisagent.model.settings import Options
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.progress_and_stop import Control
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks, own_files, relocation_journal
from premisagent.store.collection.collection import JOINED_FILE, STATE_FOLDER, Collection
from premisagent.store.collection.sidecars import Place
from premisagent.store.locate import known_roots
from premisagent.store.locate.find_collection import (
    PathLike,
    is_bare,
    locate,
    lost_catalog,
    not_a_collection,
)
from premisagent.store.locate.lost_state import state_in_tree
from premisagent.store.recovery.remembered_problems import ProblemMemory
from premisagent.store.relocation import other_records
from premisagent.store.relocation.written_sidecars import Found, Kept, WrittenSidecars

FORCIBLE = (Kept.OLDER, Kept.EDITED)
_MOST_NAMED = 1_000


@dataclass(kw_only=True)
class Removal:
    """What was removed, or without a go-ahead what would be."""

    commands: CommandLines
    root: str
    state_dir: str
    sidecar_dir: str | None
    removed: bool = False
    sidecars: int = 0
    runs: int = 0
    first_run: float | None = None
    open_problems: int = 0
    kept: dict[str, Kept] = field(default_factory=dict)
    """The first of the sidecars that stay, by absolute path."""
    kept_counts: Counter[Kept] = field(default_factory=Counter)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def remove_records(
    path: PathLike, options: Options, control: Control, *, go_ahead: bool, force: bool = False
) -> Removal:
    """Remove the sidecars, then the state: until that has gone, a scan would bring them back."""
    collection = _removable(path, options.only_where)
    removal = Removal(
        commands=collection.commands,
        root=as_text(collection.root),
        state_dir=as_text(collection.state),
        sidecar_dir=as_text(collection.sidecar_dir) if collection.sidecar_dir else None,
    )
    with contextlib.ExitStack() as held:
        if go_ahead and os.path.isdir(collection.state):
            held.enter_context(locks.all_others_out(collection))
        inner_states = []
        if Catalog.exists(collection):
            with Catalog.open_even_if_full(collection) as catalog:
                inner_states = _sidecars(collection, catalog, removal, control, go_ahead, force)
                if go_ahead and not removal.errors:
                    ProblemMemory(collection, catalog).forget()
        if go_ahead and not removal.errors:
            try:
                _remove_state(collection, inner_states, removal)
            except OSError as error:
                raise StoreError(f"cannot remove the state: {in_plain_words(error)}") from error
            removal.removed = True
    return removal


def _removable(path: PathLike, options: Options) -> Collection:
    collection, scope = locate(path, options)
    root, known = as_text(collection.root), known_roots.known_root(collection.root)
    if not (collection.has_state or Catalog.exists(collection)):
        # What remains after a crash, or after the state was deleted by hand, is the memory of it.
        is_remembered = known and known.collection.state == collection.state
        is_away = known and not collection.keeps_state_in_root and known.looks_unmounted
        if not is_remembered or is_away or is_bare(collection.root):
            raise not_a_collection(collection)
    if scope:
        raise UsageError(
            f"{as_text(path)} is only a part of the collection {root}; name that to remove all its "
            "records. To be rid of a part, list it in .premisignore and `forget` it"
        )
    other_records.refuse_if_sidecars_are_shared(collection)
    if relocation_journal.is_under_way(collection.state):
        raise UsageError(f"`relocate` of {root} has not ended; run that again first")
    if collection.has_state and not Catalog.exists(collection):
        raise lost_catalog(collection)  # which alone tells the product's files from others
    quarantine = collection.in_state(own_files.QUARANTINE)
    if own_files.names_in(quarantine):
        raise UsageError(
            f"{as_text(quarantine)} has files that were replaced or overruled, of which there may "
            "be no other copy; move or delete them first"
        )
    return collection


def _sidecars(
    collection: Collection,
    catalog: Catalog,
    removal: Removal,
    control: Control,
    go_ahead: bool,
    force: bool,
) -> list[bytes]:
    """Count or remove them, and return the states of the collections inside."""
    if catalog.has_sidecars_beside() and OfflineCheck(collection.storage, catalog).is_offline(b""):
        raise OfflineError(f"storage offline: {removal.root} is absent or empty; mount it first")
    removal.runs = run_history.runs_touching(catalog, b"", 1)[1]
    removal.first_run = run_history.first_started(catalog) if removal.runs else None
    removal.open_problems = sum(1 for _ in catalog.problems(b""))
    written, total = WrittenSidecars(collection, catalog), catalog.totals(b"")[0]
    for number, found in enumerate(written):
        control.progress(number, total)
        if control.stop.is_set():
            removal.errors.append("stopped early")
            break
        _take(found, removal, go_ahead, force)
    if removal.errors and go_ahead:
        removal.errors.append("the state is kept, so that this can be run again")
    return written.inner_states


def _take(found: Found, removal: Removal, go_ahead: bool, force: bool) -> None:
    where, failure = as_text(found.place.absolute), found.error
    if found.kept and not (force and found.kept in FORCIBLE):
        removal.kept_counts[found.kept] += 1
        if removal.kept_counts[found.kept] <= _MOST_NAMED:
            removal.kept[where] = found.kept
        return
    try:
        if go_ahead and not failure:
            own_files.remove(found.place)
    except OSError as error:
        failure = reason(error)
    if not failure:
        removal.sidecars += 1
    elif len(removal.errors) < 20:
        removal.errors.append(f"cannot remove {where}: {failure}")


def _remove_state(collection: Collection, inner_states: list[bytes], removal: Removal) -> None:
    if collection.keeps_state_in_root and not collection.is_joined:
        for state in inner_states:  # each is a collection of its own again
            with contextlib.suppress(OSError):  # it counts for nothing with none above it
                own_files.remove(Place(state, JOINED_FILE))
    own_files.prune_mirror(collection)
    own_files.remove_state_files(collection.state)
    own_files.remove_if_empty(collection.in_state(own_files.QUARANTINE))
    if os.path.basename(collection.state) == STATE_FOLDER:
        own_files.remove_if_empty(collection.state)
    for folder in (collection.state, collection.sidecar_dir or b""):
        if paths.relative(folder, collection.root):
            own_files.remove_if_empty(folder)
    if own_files.names_in(collection.state):
        removal.warnings.append(f"{as_text(collection.state)} is left, as it has other files")
    known = known_roots.known_root(collection.root)
    if known and known.collection.state == collection.state:
        known_roots.forget(collection.root)
        if (other := state_in_tree(collection)) and other.root == collection.root:
            known_roots.remember(other)
