"""The file system's half of a commit: sidecars under temporary names, then renamed."""

import contextlib
import errno
import os
from typing import NamedTuple, Self

from premisagent.model import paths
from premisagent.model.facts import Access, stamp_of
from premisagent.storage.descriptors import write_all
from premisagent.storage.local import durable, no_follow
from premisagent.storage.local.background_free import BackgroundFree
from premisagent.store.collection import Collection
from premisagent.store.sidecars import Place

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MOST_OPEN_FOLDERS = 128


class Rename(NamedTuple):
    """Put `temporary` in a sidecar's place; without one, remove the sidecar."""

    place: Place
    expected: str | None
    """The stamp of what is in that place now. If that changes, it is left alone."""
    temporary: bytes | None = None
    entry_id: int | None = None


class Staging:
    """Keeps folders open over one commit, and knows which of them need to be made durable."""

    def __init__(self, collection: Collection, *, in_bulk: bool) -> None:
        self._collection = collection
        self._in_bulk = in_bulk
        self._open: dict[tuple[bytes, bytes], int] = {}
        self._dirty: set[tuple[bytes, bytes]] = set()
        self._background_free: BackgroundFree | None = None
        self.full: dict[bytes, int] = {}
        """The bases that have run out of room, and how. Nothing more is written there."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._background_free:
            self._background_free.close()
        while self._open:
            os.close(self._open.popitem()[1])

    def stamp_at(self, place: Place) -> str | None:
        folder, name = paths.split(place.path)
        try:
            return stamp_of(os.lstat(name, dir_fd=self._folder(place.base, folder)))
        except OSError as error:
            if error.errno in no_follow.ABSENT:
                return None
            raise

    def write(self, place: Place, data: bytes, access: Access) -> bytes:
        """Write a sidecar beside its place, and return the temporary name."""
        if number := self.full.get(place.base):
            raise OSError(number, os.strerror(number))
        try:
            return self._write(place, data, access)
        except OSError as error:
            if error.errno in NO_ROOM:
                self.full[place.base] = error.errno
            raise

    def _write(self, place: Place, data: bytes, access: Access) -> bytes:
        folder = paths.split(place.path)[0]
        if place.base != self._collection.root and (place.base, folder) not in self._open:
            with contextlib.suppress(FileExistsError):
                os.mkdir(place.base)
            os.close(no_follow.make_folders(place.base, folder, like=self._collection.root))
        with durable.temporary(self._folder(place.base, folder)) as (name, descriptor):
            write_all(descriptor, data)
            durable.share(descriptor, access._replace(mode=access.mode & 0o664 | 0o400))
            if not self._in_bulk:
                os.fsync(descriptor)
        self._dirty.add((place.base, folder))
        return name

    def apply(self, rename: Rename) -> str | None:
        """Carry out a rename, and return the stamp of the sidecar that it put in place."""
        if self.stamp_at(rename.place) != rename.expected:
            self.discard(rename)
            return None
        folder, name = paths.split(rename.place.path)
        descriptor = self._folder(rename.place.base, folder)
        self._dirty.add((rename.place.base, folder))
        if rename.temporary is None:
            os.unlink(name, dir_fd=descriptor)
            return None
        if self._in_bulk and rename.expected:
            self._background_free = self._background_free or BackgroundFree()
            self._background_free.hold(name, descriptor)
        os.rename(rename.temporary, name, src_dir_fd=descriptor, dst_dir_fd=descriptor)
        return stamp_of(os.lstat(name, dir_fd=descriptor))

    def discard(self, rename: Rename) -> None:
        if rename.temporary:
            with contextlib.suppress(OSError):  # the next scan sweeps up what is left
                folder = self._folder(rename.place.base, paths.split(rename.place.path)[0])
                os.unlink(rename.temporary, dir_fd=folder)

    def sync(self) -> None:
        devices = set()
        for key in self._dirty:
            try:
                folder = self._folder(*key)
                if not self._in_bulk:
                    no_follow.sync_folder(folder)
                elif (device := os.fstat(folder).st_dev) not in devices:
                    durable.sync_file_system(folder)
                    devices.add(device)
            except OSError as error:
                # A folder that was moved meanwhile, or that may be written to but not listed.
                if error.errno not in no_follow.ABSENT and not isinstance(error, PermissionError):
                    raise
        self._dirty.clear()

    def _folder(self, base: bytes, folder: bytes) -> int:
        descriptor = self._open.get((base, folder))
        if descriptor is None:
            if len(self._open) >= _MOST_OPEN_FOLDERS:
                os.close(self._open.pop(next(iter(self._open))))
            descriptor = self._open[base, folder] = no_follow.open_folder(base, folder)
        return descriptor
