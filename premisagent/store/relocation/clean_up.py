"""End a relocation: remove the copy if it never came to count, or else the original."""

import contextlib
import os

from premisagent.model import paths
from premisagent.model.errors import StoreError, in_plain_words
from premisagent.model.paths import as_text
from premisagent.model.quantities import counted
from premisagent.store.catalog import notices
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks, own_files, relocation_journal
from premisagent.store.collection.collection import STATE_FOLDER, Collection
from premisagent.store.collection.relocation_journal import JOURNAL_FILE, MOVED_FILE, Relocation
from premisagent.store.collection.sidecars import SUFFIX, TEMPORARY, Place, read_sidecar
from premisagent.store.locate import known_roots


def end_interrupted(collection: Collection) -> None:
    """End a killed relocation. All writers do this first, lest two sets of records both count."""
    if not relocation_journal.is_under_way(collection.state):
        return
    with locks.all_others_out(collection):
        relocation = relocation_journal.read(collection.state)
        if relocation is None:
            raise StoreError(
                f"`relocate` of {as_text(collection.root)} did not end; run it again. If this "
                f"is a copy made meanwhile, delete {as_text(collection.in_state(JOURNAL_FILE))}"
            )
        said = [] if relocation.has_switched else ["it was undone"]
        said += clean_up(relocation)
    with contextlib.suppress(StoreError), Catalog.open(collection, writable=True) as catalog:
        how = "; ".join(said) or "the records are in their new place"
        notices.add(catalog, f"`relocate` was interrupted, and {how}; run it again")


def clean_up(relocation: Relocation) -> list[str]:
    """Return what had to be left behind. It can be done again after a crash at any step."""
    switched = relocation.has_switched
    live, spare = (relocation.new, relocation.old) if switched else (relocation.old, relocation.new)
    if switched:
        known_roots.remember(live)
        own_files.remove(Place(live.state, MOVED_FILE))
    try:
        left = _remove_spare(relocation, live, spare, switched)
    except OSError as error:
        where = as_text(spare.sidecar_dir or spare.state)
        left = [f"records that no longer count are left in {where}: {in_plain_words(error)}"]
    own_files.remove(Place(live.state, JOURNAL_FILE))
    return left


def _remove_spare(
    relocation: Relocation, live: Collection, spare: Collection, switched: bool
) -> list[str]:
    journal = spare.in_state(JOURNAL_FILE)
    is_empty = relocation_journal.is_under_way(spare.state) and not os.path.getsize(journal)
    left = []
    if relocation.is_noted_in(spare.state) or is_empty:
        if relocation.moves_state:
            own_files.remove_state_files(spare.state)
            _remove_quarantine(live, spare, switched)
        if relocation.moves_mirror:
            left = _remove_mirror(live, spare, all_of_it=relocation.moves_state and not switched)
        if relocation.moves_state:
            if switched and paths.relative(spare.state, spare.root) is None:
                with contextlib.suppress(OSError):  # for whoever still names the old place
                    relocation.write(spare.state, MOVED_FILE)
            own_files.remove(Place(spare.state, JOURNAL_FILE))
    if relocation.moves_state:
        for name in filter(TEMPORARY.fullmatch, own_files.names_in(spare.state)):
            own_files.remove(Place(spare.state, name))
        if os.path.basename(spare.state) == STATE_FOLDER:
            own_files.remove_if_empty(spare.state)
    for folder in (spare.state, spare.sidecar_dir or b""):
        if paths.relative(folder, spare.root) and folder not in (live.state, live.sidecar_dir):
            own_files.remove_if_empty(folder)
    if spare.keeps_state_in_root and relocation.moves_state and os.path.isdir(spare.state):
        left.append(f"{as_text(spare.state)} is left, as it has files that are not the product's")
    return left


def _remove_quarantine(live: Collection, spare: Collection, switched: bool) -> None:
    """Remove only the files that are on both sides, as they have no other copy."""
    kept, folder = (side.in_state(own_files.QUARANTINE) for side in (live, spare))
    twins = set(own_files.names_in(kept))
    for name in own_files.names_in(folder):
        if name in twins or (TEMPORARY.fullmatch(name) and not switched):
            own_files.remove(Place(folder, name))
    own_files.remove_if_empty(folder)


def _remove_mirror(live: Collection, spare: Collection, *, all_of_it: bool) -> list[str]:
    """Remove each sidecar that equals the one that counts, or all if the mirror is a copy."""
    differing = 0
    for folder, listing in own_files.mirror_folders(spare):
        for name in listing.files:
            place = Place(spare.mirror, paths.join(folder, name))
            if TEMPORARY.fullmatch(name):
                own_files.remove(place)
            elif name.endswith(SUFFIX):
                if all_of_it or _is_same(place, Place(live.mirror, place.path)):
                    own_files.remove(place)
                else:
                    differing += 1
    own_files.prune_mirror(spare)
    if not differing:
        return []
    return [
        f"{counted(differing, 'sidecar')} in {as_text(spare.mirror)} changed during the move, or "
        f"cannot be compared; what counts is in {as_text(live.mirror)}"
    ]


def _is_same(one: Place, other: Place) -> bool:
    first, second = read_sidecar(one), read_sidecar(other)
    return bool(first and second and not first.fault and first.data == second.data)
