"""Find the sidecars that files came with, where the collection keeps its own in the mirror."""

from typing import NamedTuple

from premisagent.model import paths
from premisagent.pipeline.walk.inherited import Folder
from premisagent.storage.interface import Listing
from premisagent.store.collection import STATE_FOLDER, Collection

_MIRROR = STATE_FOLDER + b"/sidecars"


class Beside(NamedTuple):
    """The folder, below the root, that has the sidecars of another's files. Usually that one."""

    folder: bytes
    listing: Listing


class SidecarsBeside:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._has_mirror: dict[bytes, bool] = {}

    def of(self, folder: Folder, found: Listing, names: tuple[bytes, ...] | None) -> Beside:
        """Raises OSError."""
        if folder.package is None:
            return Beside(folder.path, found if self._collection.sidecar_dir else Listing())
        # A package's sidecars are in the state that was uploaded with it. On a disk, the records
        # of such a state are taken over through its catalog.
        above = paths.descent(folder.package) if self._collection.is_bucket else ()
        for root in filter(self._has_uploaded_mirror, above):
            mirror, inside = paths.join(root, _MIRROR), paths.relative(folder.path, root)
            there = paths.join(mirror, inside) if inside else mirror
            return Beside(there, self._collection.storage.list(there, names))
        return Beside(folder.path, Listing())

    def _has_uploaded_mirror(self, root: bytes) -> bool:
        if root not in self._has_mirror:
            if len(self._has_mirror) > 10_000:
                self._has_mirror.clear()
            found = self._collection.storage.stat(paths.join(root, _MIRROR))
            self._has_mirror[root] = found is not None
        return self._has_mirror[root]
