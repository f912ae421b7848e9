"""Tell what the arguments of `import` are, and which collection they belong to."""

import os
from collections.abc import Sequence

from premisagent.commands.import_.read_lists import history_in, usual_base
from premisagent.manifests.ocfl import INVENTORY
from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.settings import Options
from premisagent.storage.case_and_unicode import real_path
from premisagent.storage.choose_storage import storage_at
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike, locate
from premisagent.store.locate.find_in_bucket import refuse_bucket

_ONLY_ON_DISK = "import on a disk, and upload the files with their sidecars"


def sources_in(given: Sequence[PathLike]) -> list[bytes]:
    """Return the lists, or the folder of one bag, OCFL object or storage root."""
    sources = [source for each in given for source in _sources(os.fsencode(each))]
    if len(sources) > 1 and any(map(os.path.isdir, sources)):
        raise UsageError("import one bag, OCFL object or storage root at a time")
    return sources


def is_ocfl(folder: bytes) -> bool:
    return packages.is_ocfl(_markers(folder))


def bases_of(
    sources: list[bytes], root: PathLike | None, options: Options
) -> tuple[Collection, list[bytes]]:
    """Return the collection, and for each source the folder that its paths start from."""
    refuse_bucket(root or "", _ONLY_ON_DISK)
    if root is not None and not os.path.isdir(root):
        raise UsageError(f"--root {os.fsdecode(root)} is not a folder")
    folders = [
        real_path(os.fsencode(each if os.path.isdir(each) else root or usual_base(each)))
        for each in sources
    ]
    collection = locate(os.path.commonpath(folders), options)[0]
    return collection, [paths.relative(each, collection.root) or b"" for each in folders]


def _sources(given: bytes) -> list[bytes]:
    refuse_bucket(given, _ONLY_ON_DISK)
    if os.path.isdir(given):
        return [given] if packages.is_package(_markers(given)) else history_in(given) or [given]
    folder, name = os.path.split(given)
    if name == b"bagit.txt" or (name == INVENTORY and is_ocfl(folder or b".")):
        return [folder or b"."]
    return [given]


def _markers(folder: bytes) -> set[bytes]:
    return packages.markers_in(storage_at(real_path(folder)), b"")
