"""Pass over the files of a folder that are just as the catalog knows them, which most are."""

from typing import NamedTuple

from premisagent.model import paths
from premisagent.pipeline.walk.sidecars_beside import Listed
from premisagent.storage.interface import Listing
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.sidecars import SUFFIX, sidecar_name


class Remaining(NamedTuple):
    """What is left of a folder for a full comparison."""

    found: Listing
    mirrored: Listing
    entries: dict[bytes, Entry]


def skip_unchanged(
    catalog: Catalog, listed: Listed, fingerprint: str, in_mirror: bool
) -> tuple[list[bytes], Remaining]:
    """Return the names of the unchanged files, whose rows are never loaded, and all else."""
    folder, found, mirrored, _, _ = listed
    files = found.files.copy()
    sidecars = mirrored.files.copy() if in_mirror else files
    covers = folder.exclusions.covers if folder.exclusions else None
    unchanged, doubtful = [], []
    for name, stamp, sidecar_stamp in catalog.stamps(folder.path, fingerprint, in_mirror):
        if name.endswith(SUFFIX):  # a recorded file may be in the place of another's sidecar
            return [], Remaining(found, mirrored, catalog.in_folder(folder.path))
        own = sidecar_name(name)
        if (
            files.get(name, "") == stamp
            and sidecars.get(own, "") == sidecar_stamp
            and not (covers and covers(paths.join(folder.path, name), is_folder=False))
        ):
            del files[name], sidecars[own]
            unchanged.append(name)
        else:
            doubtful.append(name)
    entries = catalog.entries(paths.join(folder.path, name) for name in doubtful)
    return unchanged, Remaining(
        Listing(files, found.others),
        Listing(sidecars, mirrored.others) if in_mirror else mirrored,
        {entry.name: entry for entry in entries},
    )
