"""The file system's half of a commit: sidecars under temporary names, then renamed."""

import contextlib
import errno
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self, TypeVar

from premisagent.model import paths
from premisagent.model.facts import Access, stamp_of
from premisagent.model.notes import NAME_REFUSED, NAME_TAKEN
from premisagent.storage.concurrent_io import InFlight, in_turns
from premisagent.storage.descriptors import closing, write_all
from premisagent.storage.local import acl, durable, no_follow, owners
from premisagent.storage.local.background_free import BackgroundFree
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place, private_access

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_BAD_NAME = (errno.ENOENT, errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG)
_FILES_A_TASK = 8


class Write(NamedTuple):
    place: Place
    expected: str | None
    """The stamp of what was seen in that place. If it has changed, nothing is written."""
    data: bytes
    access: Access


class Rename(NamedTuple):
    """Put `temporary` in a sidecar's place; without one, remove the sidecar."""

    place: Place
    expected: str | None
    """The stamp of what is in that place now. If that changes, it is left alone."""
    temporary: bytes | None = None
    entry_id: int | None = None


_Step = TypeVar("_Step", Write, Rename)
_Result = TypeVar("_Result")
_Folder = tuple[bytes, bytes]


class Staging:
    """Works on many folders at once if the storage is slow, and knows which to make durable."""

    def __init__(self, collection: Collection, in_flight: InFlight, *, in_bulk: bool) -> None:
        """`in_bulk`: one flush of each file system takes the place of one for each file."""
        self._collection, self._in_flight, self._in_bulk = collection, in_flight, in_bulk
        self._dirty: set[_Folder] = set()
        self._background_free: BackgroundFree | None = None
        has_owners = collection.capabilities.is_mounted
        self._for_objects = None if has_owners else private_access(collection.state)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._background_free:
            self._background_free.close()

    def write(self, writes: Sequence[Write]) -> list[bytes | OSError | None]:
        """Write sidecars beside their places, and return their temporary names.

        None stands for one whose place has changed. Where there was no room for all, none is
        written, as the last free blocks are for the storage's users.
        """
        results = self._each(writes, self._write, self._open_or_make)
        full = {
            each.place.base: result
            for each, result in zip(writes, results, strict=True)
            if isinstance(result, OSError) and result.errno in NO_ROOM
        }
        for number, each in enumerate(writes if full else ()):
            if each.place.base in full and isinstance(name := results[number], bytes):
                self.discard([Rename(each.place, None, name)])
                results[number] = full[each.place.base]
        return results

    def apply(self, renames: Sequence[Rename]) -> list[str | OSError | None]:
        """Carry out renames, and return the stamps of the sidecars that they put in place."""
        results = self._each(renames, self._apply, _open)
        self.discard(
            [r for r, done in zip(renames, results, strict=True) if not isinstance(done, str)]
        )
        return results

    def discard(self, renames: Sequence[Rename]) -> None:
        """The next scan sweeps up whatever cannot be removed now."""
        for place, _, temporary, _ in renames:
            if temporary:
                folder = (place.base, paths.split(place.path)[0])
                with contextlib.suppress(OSError), closing(_open(folder)) as descriptor:
                    os.unlink(temporary, dir_fd=descriptor)

    def sync(self) -> None:
        devices: set[int] = set()

        def sync_one(folder: _Folder) -> None:
            try:
                with closing(_open(folder)) as descriptor:
                    if not self._in_bulk:
                        no_follow.sync_folder(descriptor)
                    elif (device := os.fstat(descriptor).st_dev) not in devices:
                        durable.sync_file_system(descriptor)
                        devices.add(device)
            except OSError as error:
                # A folder that was moved meanwhile, or that may be written to but not listed.
                if error.errno not in no_follow.ABSENT and not isinstance(error, PermissionError):
                    raise

        dirty, self._dirty = self._dirty, set()
        for _ in self._in_flight.map(sync_one, dirty):
            pass

    def _each(
        self,
        steps: Sequence[_Step],
        take: Callable[[_Step, int, bytes], _Result],
        open_folder: Callable[[_Folder], int],
    ) -> list[_Result | OSError | None]:
        """Take each step in its open folder, and return the results in the order of the steps."""
        results: list[_Result | OSError | None] = [None] * len(steps)
        by_folder: dict[_Folder, list[tuple[int, bytes]]] = defaultdict(list)
        for number, step in enumerate(steps):
            folder, _, name = step.place.path.rpartition(b"/")
            by_folder[step.place.base, folder].append((number, name))
        self._dirty.update(by_folder)

        def in_folder(task: tuple[_Folder, list[tuple[int, bytes]]]) -> None:
            try:
                descriptor = open_folder(task[0])
            except OSError as error:
                for number, _ in task[1]:
                    results[number] = error
                return
            with closing(descriptor):
                for number, name in task[1]:
                    try:
                        results[number] = take(steps[number], descriptor, name)
                    except OSError as error:
                        results[number] = error

        size = _FILES_A_TASK if self._in_flight.width > 1 else len(steps)
        tasks = (
            [(folder, files[start : start + size]) for start in range(0, len(files), size)]
            for folder, files in by_folder.items()
        )
        for _ in self._in_flight.map(in_folder, in_turns(tasks)):
            pass
        return results

    def _open_or_make(self, folder: _Folder) -> int:
        base, path = folder
        try:
            return _open(folder)
        except FileNotFoundError:
            if base == self._collection.root:
                raise
        if not os.path.isdir(os.path.dirname(base)):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        owners.make_path(base)
        return no_follow.make_folders(base, path, like=self._collection.root)

    def _write(self, write: Write, folder: int, name: bytes) -> bytes | None:
        if _stamp_at(folder, name) != write.expected:
            return None
        with durable.temporary(folder) as (temporary, descriptor):
            write_all(descriptor, write.data)
            access = self._for_objects or write.access
            acl.share(descriptor, access._replace(mode=access.mode & 0o664 | 0o400))
            if not self._in_bulk:
                os.fsync(descriptor)
        return temporary

    def _apply(self, rename: Rename, folder: int, name: bytes) -> str | None:
        if (there := _stamp_at(folder, name)) != rename.expected:
            if rename.temporary and there and not rename.expected:
                raise FileExistsError(errno.EEXIST, NAME_TAKEN)
            return None
        if rename.temporary is None:
            os.unlink(name, dir_fd=folder)
            return None
        if self._in_bulk and rename.expected:
            self._background_free = self._background_free or BackgroundFree()
            self._background_free.hold(name, folder)
        try:
            os.rename(rename.temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
        except OSError as error:
            # exFAT's answer to a name with a colon is that there is no such file.
            if error.errno in _BAD_NAME and _stamp_at(folder, rename.temporary):
                raise OSError(errno.EINVAL, NAME_REFUSED) from None
            raise
        return _stamp_at(folder, name)


def _open(folder: _Folder) -> int:
    return no_follow.open_folder(*folder)


def _stamp_at(folder: int, name: bytes) -> str | None:
    try:
        return stamp_of(os.lstat(name, dir_fd=folder))
    except FileNotFoundError:
        return None
