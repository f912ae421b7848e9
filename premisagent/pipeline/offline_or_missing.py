"""Tell an emptied folder from storage that is offline."""

from premisagent.model import paths
from premisagent.model.facts import Kind
from premisagent.storage.interface import Storage
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import STATE_FOLDER
from premisagent.store.queries.browse import recorded_subfolders


class OfflineCheck:
    """The catalog remembers which folder each path was, to notice another in its place."""

    def __init__(self, storage: Storage, catalog: Catalog) -> None:
        self._storage, self._catalog = storage, catalog
        self._mount_points = storage.mount_points()
        self._trusted = self._has_root = False
        self.new_identities: list[tuple[bytes, str, bool]] = []
        """What the catalog has yet to learn: a folder, its inode, and whether it is a mount."""

    def trust_empty_folders(self) -> None:
        """Take an empty folder for an emptied one from now on, on a person's word."""
        self._trusted = True

    def is_offline(self, folder: bytes) -> bool:
        """Tell whether a folder with recorded files has given way to an empty one."""
        if not self._storage.capabilities.is_mounted and (folder or self._has_root):
            return False  # nothing is mounted there, and a request raises if the bucket has gone
        found = self._storage.stat(folder)
        known = self._catalog.folder_identity(folder)
        was_mounted = bool(known and known[1])
        if found is None or found.kind is not Kind.FOLDER:
            expected = not folder or (was_mounted and not self._trusted)
            return expected and self._catalog.has_files(folder)
        mounted = folder in self._mount_points
        identity = (str(found.inode), mounted)
        if known == identity:
            self._has_root |= not folder
            return False
        if known and not self._trusted and self._catalog.expects_files(folder):
            names = self._storage.names(folder) - {STATE_FOLDER}
            if was_mounted and not mounted:  # a bare mount point may hold a few strays
                files = self._catalog.in_folder(folder).keys()
                names &= files | recorded_subfolders(self._catalog, folder)
            if not names:
                return True
        self.new_identities.append((folder, *identity))
        self._has_root |= not folder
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
