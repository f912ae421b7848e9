"""Find the sidecars that files came with, where the collection keeps its own in the mirror.

Most are beside their files. Those of packages are in the state that came along: on a disk its
catalog is taken over, and in a bucket its mirror tree is walked together with the content.
"""

from functools import cache
from typing import NamedTuple

from premisagent.model import paths
from premisagent.pipeline.walk.inherited import Folder
from premisagent.storage.interface import Listing
from premisagent.store.collection.collection import STATE_FOLDER, Collection

_MIRROR = STATE_FOLDER + b"/sidecars"


class SidecarFolder(NamedTuple):
    path: bytes
    """Below the root."""
    listing: Listing


class Beside(NamedTuple):
    """Where the files of one folder may have sidecars that are not the collection's."""

    here: SidecarFolder
    uploaded: SidecarFolder
    """Its counterpart in an uploaded mirror."""

    def with_file(self, name: bytes) -> SidecarFolder | None:
        if name in self.here.listing.files:
            return self.here
        return self.uploaded if name in self.uploaded.listing.files else None


class Listed(NamedTuple):
    """A folder, and all that the walk has found for it."""

    folder: Folder
    found: Listing
    mirrored: Listing
    beside: Beside
    names: tuple[bytes, ...] | None
    """If given, only the first is compared; the others are there to tell what it is."""

    @property
    def only(self) -> bytes | None:
        return self.names[0] if self.names else None


_NONE = SidecarFolder(b"", Listing())


class SidecarsBeside:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._to_come: dict[bytes, bytes] = {}
        """Folders that the walk has yet to enter, and their counterparts."""
        self._has_uploaded_mirror = cache(self._has_mirror)

    def of(self, folder: Folder, found: Listing, names: tuple[bytes, ...] | None) -> Beside:
        """Return them for a folder; with `names`, that above a scope. Raises OSError."""
        may_have = folder.package is None and self._collection.sidecar_dir
        here = SidecarFolder(folder.path, found) if may_have else _NONE
        is_uploaded = not self._collection.capabilities.can_be_written
        there = self._counterpart(folder.path, found, names) if is_uploaded else None
        if there is None:
            return Beside(here, _NONE)
        listing = self._collection.storage.list(there, names)
        for name in listing.folders:
            self._to_come[paths.join(folder.path, name)] = paths.join(there, name)
        return Beside(here, SidecarFolder(there, listing))

    def _counterpart(
        self, folder: bytes, found: Listing, names: tuple[bytes, ...] | None
    ) -> bytes | None:
        if not names:
            own = paths.join(folder, _MIRROR) if STATE_FOLDER in found else None
            return self._to_come.pop(folder, own)
        for root in filter(self._has_uploaded_mirror, paths.descent(folder)):
            mirror, inside = paths.join(root, _MIRROR), paths.relative(folder, root)
            return paths.join(mirror, inside) if inside else mirror
        return None

    def _has_mirror(self, root: bytes) -> bool:
        return self._collection.storage.stat(paths.join(root, _MIRROR)) is not None
