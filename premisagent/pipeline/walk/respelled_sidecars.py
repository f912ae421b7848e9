"""Put sidecars and mirror folders that a listing has under other names under the expected ones."""

from collections.abc import Collection

from premisagent.model import paths
from premisagent.storage.case_and_unicode import folded
from premisagent.storage.interface import Listing, Storage
from premisagent.store.collection.sidecars import (
    SECOND_PREFIX,
    SUFFIX,
    second_sidecar_name,
    sidecar_name,
)


def rename_sidecars(
    storage: Storage,
    folder: bytes,
    whole: Listing,
    rest: Listing,
    content: Listing,
    recorded: Collection[bytes],
) -> None:
    """`rest` is the part of `whole` that may have the sidecars of `content`. Both are changed.

    Where case is ignored, a sidecar keeps its old spelling when its file is renamed.
    """
    unowned = {
        name
        for name in rest.files
        if name[-len(SUFFIX) :].lower() == SUFFIX
        and not (name.endswith(SUFFIX) and name.removesuffix(SUFFIX) in content.files)
        and not (rest is content and name in recorded)
    }
    by_fold = {folded(name): name for name in unowned}
    for owner in content.files.keys() | recorded if unowned else ():
        own, stamp = sidecar_name(owner), None
        if (listed := second_sidecar_name(owner)).startswith(SECOND_PREFIX) and listed in unowned:
            stamp = rest.files[listed]
        elif (
            owner in content.files
            and own not in rest.files
            and (listed := by_fold.pop(folded(own), b""))
        ):
            found = storage.stat(paths.join(folder, own))
            stamp = found.stamp if found and found.is_file else None
        for listing in (rest, whole) if stamp else ():
            listing.files.pop(listed, None)
            listing.files[own] = stamp or ""


def rename_mirror_folders(
    mirror: Storage, folder: bytes, mirrored: Listing, found: Listing
) -> None:
    """A mirror that ignores case keeps a folder's old spelling, too."""
    unowned = {folded(name): name for name in mirrored.folders - found.folders}
    for name in found.folders - mirrored.folders if unowned else ():
        if folded(name) in unowned and mirror.stat(paths.join(folder, name)):
            mirrored.others[name] = mirrored.others.pop(unowned.pop(folded(name)))
