"""What else can have a sidecar's name: another file's sidecar, or a Mac's `._` companion."""

import os
from dataclasses import replace

from premisagent.model import paths
from premisagent.model.notes import SHARED
from premisagent.model.record import Record
from premisagent.storage.case_and_unicode import Spelling, folded
from premisagent.storage.choose_storage import storage_at
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place, Sidecar, read_sidecar, second_sidecar_name


def is_same_place(one: Place, other: Place) -> bool:
    """Tell whether two places are one file, as where letter case is ignored."""
    if one == other:
        return True
    if one.base != other.base or folded(one.path) != folded(other.path):
        return False
    spelling = Spelling(storage_at(one.base))
    return spelling.of(one.path) == spelling.of(other.path)


def past_companion(
    path: bytes, place: Place, sidecar: Sidecar | None
) -> tuple[Place, Sidecar | None]:
    """Return where the sidecar of `._NAME` is, given what is in its usual place.

    That place is also where a Mac keeps the attributes of the sidecar of `NAME`. Raises OSError.
    """
    folder, name = paths.split(path)
    if name.startswith(b"._") and (sidecar is None or sidecar.is_mac_companion):
        second = Place(place.base, paths.join(folder, second_sidecar_name(name)))
        if (found := read_sidecar(second)) or sidecar:
            return second, found
    return place, sidecar


def if_shared(
    collection: Collection,
    catalog: Catalog,
    path: bytes,
    place: Place,
    sidecar: Sidecar,
    said: Record,
) -> Sidecar | None:
    """Return a sidecar as faulty if it is that of another file, which has this place too."""
    entry, location = catalog.of_record(said), said.file.location
    recorded = paths.relative(location.exact_path, collection.root) if location else None
    other = entry.path if entry else recorded
    if not other or other == path or b"\0" in other:
        return None
    if not is_same_place(place, collection.place(other, place.base != collection.root)):
        return None
    if not Spelling(collection.storage).stat(other):
        return None
    return replace(sidecar, fault=SHARED + os.fsdecode(other), is_shared=True)
