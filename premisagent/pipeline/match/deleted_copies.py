"""Find a missing file in the storage's recycle bins and snapshots, by its name and size."""

import contextlib
from collections.abc import Iterator
from functools import lru_cache

from premisagent.model import paths, snapshots_and_bins
from premisagent.model.notes import recoverable_from
from premisagent.storage.interface import Storage
from premisagent.store.catalog.entry import Entry

_MOST_SNAPSHOTS = 32
_INSIDE = (b"files", b"snapshot")
"""Where a desktop's trash, ZFS and Snapper keep the files."""


class DeletedCopies:
    """Each folder is asked about once, however many files are missing from it."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._copies_of = lru_cache(maxsize=256)(self._folders_like)
        self._tops_in = lru_cache(maxsize=256)(self._tops)

    def where_is(self, entry: Entry) -> bytes | None:
        earlier = paths.as_bytes(recoverable_from(entry.detail))
        if earlier and self._is_like(earlier, entry):
            return earlier
        copies = (paths.join(folder, entry.name) for folder in self._copies_of(entry.folder))
        return next((path for path in copies if self._is_like(path, entry)), None)

    def _is_like(self, path: bytes, entry: Entry) -> bool:
        with contextlib.suppress(OSError):
            found = self._storage.stat(path)
            return bool(found and found.is_file and entry.size in (None, found.size))
        return False

    def _folders_like(self, folder: bytes) -> list[bytes]:
        found = []
        for above in reversed(list(paths.descent(folder))):
            below = list(filter(None, (paths.relative(folder, above) or b"").split(b"/")))
            for top, is_snapshot in self._tops_in(above):
                # A bin may have just the file or folder that was deleted, without those above it.
                for start in range(1 if is_snapshot else len(below) + 1):
                    found.append(b"/".join((top, *below[start:])))
        return list(filter(self._is_there, found))

    def _tops(self, folder: bytes) -> list[tuple[bytes, bool]]:
        """Return the folders that may be copies of this one, and which are snapshots."""
        names = set(filter(snapshots_and_bins.is_storage_folder, self._names(folder)))
        names.update(snapshots_and_bins.UNLISTED)
        owns = sorted((snapshots_and_bins.holds_snapshots(name), name) for name in names)
        return [
            (top, is_snapshot)
            for is_snapshot, name in owns
            if self._is_there(paths.join(folder, name))
            for top in self._within(paths.join(folder, name))
        ]

    def _within(self, own: bytes) -> Iterator[bytes]:
        """Yield a folder, and what is in it for each user or snapshot."""
        for top in filter(self._is_there, (own, *(paths.join(own, name) for name in _INSIDE))):
            yield top
            # Snapshots are mostly named by their dates.
            for name in sorted(self._names(top), reverse=True)[:_MOST_SNAPSHOTS]:
                yield (each := paths.join(top, name))
                yield from filter(self._is_there, (paths.join(each, name) for name in _INSIDE))

    def _names(self, folder: bytes) -> set[bytes]:
        with contextlib.suppress(OSError):
            return self._storage.names(folder)
        return set()

    def _is_there(self, path: bytes) -> bool:
        with contextlib.suppress(OSError):
            return self._storage.stat(path) is not None
        return False
