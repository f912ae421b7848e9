"""What a folder inherits from those above it: patterns, and the package that it is in."""

from dataclasses import dataclass, replace

from premisagent.model import paths
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.exclusions import Exclusions


@dataclass(frozen=True, slots=True)
class Folder:
    path: bytes
    exclusions: Exclusions
    package: bytes | None = None
    """The bag or OCFL object that it is in."""
    mirrored: bool = True
    """False if the mirror tree is known to have no such folder."""
    listed: bool = True
    """False if the storage has no folder of just this spelling, whatever a stat may say."""

    def excludes(self, path: bytes, *, is_folder: bool = False) -> bool:
        return bool(self.exclusions) and self.exclusions.covers(path, is_folder=is_folder)


def folder_at(collection: Collection, path: bytes) -> Folder | None:
    """Return a folder as a walk from the root would reach it, or None if it would not."""
    folder = Folder(b"", Exclusions.of(collection.settings.exclude))
    if collection.is_in_ocfl(b""):
        folder = replace(folder, package=b"")
    for step in paths.descent(path):
        if step and (collection.is_own_folder(step) or folder.excludes(step, is_folder=True)):
            return None
        exclusions = folder.exclusions.with_file_in(collection, step)
        folder = replace(folder, path=step, exclusions=exclusions)
        if folder.package is None:
            is_package = packages.is_package(packages.markers_in(collection.storage, step))
            folder = replace(folder, package=step if is_package else None)
    return folder
