"""Reach a collection's folders, and tell an emptied folder from storage that is offline."""

import stat
from dataclasses import dataclass, replace

from premisagent.disk import paths
from premisagent.disk.mounts import Mounts
from premisagent.store import packages
from premisagent.store.catalog import Catalog
from premisagent.store.collection import STATE_FOLDER, Collection
from premisagent.store.exclusions import Exclusions


@dataclass(frozen=True, slots=True)
class Folder:
    """A folder, and what it inherits from those above it."""

    path: bytes
    exclusions: Exclusions
    package: bytes | None = None
    """The bag or OCFL object that it is in."""
    mirrored: bool = True
    """False if the mirror tree is known to have no such folder."""


def folder_at(collection: Collection, path: bytes) -> Folder | None:
    """Return a folder as a walk from the root would reach it, or None if it would not."""
    root = collection.root
    folder = Folder(b"", Exclusions.of(collection.settings.exclude))
    for step in paths.descent(path):
        if step and (is_own(collection, step) or folder.exclusions.covers(step, is_folder=True)):
            return None
        folder = replace(folder, path=step, exclusions=folder.exclusions.with_file_in(root, step))
        if folder.package is None and packages.is_package(packages.markers_in(root, step)):
            folder = replace(folder, package=step)
    return folder


def is_own(collection: Collection, folder: bytes) -> bool:
    """Tell whether a folder holds the product's records and no content."""
    own = (collection.state, collection.sidecar_dir)
    return paths.split(folder)[1] == STATE_FOLDER or paths.absolute(collection.root, folder) in own


class Storage:
    """Remembers which folder each path was, to notice when another stands in its place."""

    def __init__(self, collection: Collection, catalog: Catalog, *, trusted: bool) -> None:
        self._trusted = trusted
        self._root, self._catalog = collection.root, catalog
        self._mounts = Mounts().kinds
        self.seen: list[tuple[bytes, str, bool]] = []
        """Folders whose identity the catalog has yet to learn."""

    def is_offline(self, folder: bytes) -> bool:
        """Tell whether a folder with recorded files has given way to an empty one."""
        found = paths.look(self._root, folder)
        known = self._catalog.folder_identity(folder)
        was_mounted = bool(known and known[1])
        if found is None or not stat.S_ISDIR(found.st_mode):
            return (not folder or (was_mounted and not self._trusted)) and self._catalog.has_files(
                folder
            )
        mounted = paths.absolute(self._root, folder) in self._mounts
        identity = (str(found.st_ino), mounted)
        if known == identity:
            return False
        if known and not self._trusted and self._catalog.has_files(folder):
            with paths.closing(paths.open_folder(self._root, folder)) as descriptor:
                names = set(paths.names_in(descriptor)) - {STATE_FOLDER}
            if was_mounted and not mounted:  # a bare mount point may hold a few strays
                names &= self._catalog.in_folder(folder).keys() | self._catalog.subfolders(folder)
            if not names:
                return True
        self.seen.append((folder, *identity))
        return False

    def offline_above(self, folder: bytes) -> bytes | None:
        """Return the folder itself, or one on the way to it, if that is offline."""
        return next(filter(self.is_offline, paths.descent(folder)), None)

    def is_unmounted(self, folder: bytes) -> bool:
        """Tell whether a folder is on a mount that is offline."""
        return any(
            (self._catalog.folder_identity(step) or ("", False))[1] and self.is_offline(step)
            for step in paths.descent(folder)
        )
