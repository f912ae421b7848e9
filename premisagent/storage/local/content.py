"""The storage interface over a folder of the local file system, or of a mounted one."""

import errno
import os
import stat
from collections.abc import Callable, Iterator
from functools import cached_property

from premisagent.model import paths
from premisagent.model.facts import Access, Kind, Stat, stamp_of
from premisagent.storage.capabilities import FILE_SYSTEM, Capabilities
from premisagent.storage.descriptors import closing
from premisagent.storage.interface import Listing
from premisagent.storage.local import acl, no_follow, open_for_writing
from premisagent.storage.local.mounts import Mounts
from premisagent.storage.local.page_cache import PageCacheUse

_CHUNK = 1 << 20
_KINDS = {
    stat.S_IFREG: Kind.FILE,
    stat.S_IFDIR: Kind.FOLDER,
    stat.S_IFLNK: Kind.LINK,
    stat.S_IFIFO: Kind.PIPE,
    stat.S_IFSOCK: Kind.SOCKET,
    stat.S_IFBLK: Kind.DEVICE,
    stat.S_IFCHR: Kind.DEVICE,
}


class LocalFile:
    """Closing it leaves the page cache as the reading found it."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._cache_use = PageCacheUse(descriptor)
        self._acl: tuple[int, bytes] | None = None
        """The ctime at which it was read, and the list."""
        self._begun: tuple[Stat, bool] | None = None

    def stat(self) -> Stat:
        status = os.fstat(self._descriptor)
        if self._acl is None or self._acl[0] != status.st_ctime_ns:
            self._acl = (status.st_ctime_ns, acl.of_open_file(self._descriptor, status))
        return _stat(status, self._acl[1])

    def read(self, count: int, offset: int) -> bytes:
        return os.pread(self._descriptor, count, offset)

    def chunks(self, stat: Stat, *, uncached: bool, keep: Callable[[], bool]) -> Iterator[bytes]:
        begun, self._begun = self._begun, None
        if begun != (stat, uncached):
            self._cache_use.begin(stat, uncached)
        done, size = 0, stat.size
        # A file that grows fast enough would otherwise never end.
        while done <= size and (chunk := self.read(min(_CHUNK, size + 1 - done), done)):
            yield chunk
            done += len(chunk)
            self._cache_use.advance(len(chunk), hold=keep())
            if done == size and len(chunk) < _CHUNK:  # it gave less than was asked for
                break

    def will_read(self, stat: Stat, *, uncached: bool) -> None:
        self._cache_use.begin(stat, uncached)
        self._cache_use.fetch_start()
        self._begun = (stat, uncached)

    def will_seek(self) -> None:
        pass

    def fileno(self) -> int:
        return self._descriptor

    def has_only_ends(self) -> bool:
        return False

    def close(self) -> None:
        with closing(self._descriptor):
            self._cache_use.drop()


class LocalStorage:
    capabilities: Capabilities = FILE_SYSTEM

    def __init__(self, root: bytes) -> None:
        self._root = root

    def list(self, folder: bytes, only: tuple[bytes, ...] | None = None) -> Listing:
        listing = Listing()
        descriptor = self._open_folder(folder)
        if descriptor is None:
            return listing
        files, lstat, is_regular = listing.files, os.lstat, stat.S_ISREG
        with closing(descriptor):
            for name in only or no_follow.names_in(descriptor):
                try:
                    status = lstat(name, dir_fd=descriptor)
                except FileNotFoundError:
                    continue
                except OSError as error:
                    listing.errors[name] = error
                    continue
                if is_regular(status.st_mode):
                    files[name] = stamp_of(status)
                else:
                    listing.others[name] = _kind(status)
        return listing

    def names(self, folder: bytes) -> set[bytes]:
        descriptor = self._open_folder(folder)
        if descriptor is None:
            return set()
        with closing(descriptor):
            return set(no_follow.names_in(descriptor))

    def stat(self, path: bytes) -> Stat | None:
        status = no_follow.look(self._root, path)
        return _stat(status) if status else None

    def open(self, path: bytes) -> LocalFile:
        try:
            return LocalFile(no_follow.open_file(self._root, path))
        except OSError as error:
            if error.errno in no_follow.ABSENT:
                raise FileNotFoundError(errno.ENOENT, error.strerror) from None
            raise

    def born(self, path: bytes) -> int | None:
        return no_follow.birth_time(self._root, path)

    def has_writer(self, path: bytes) -> bool:
        return bool(self._is_local and open_for_writing.has_writer(self._root, path))

    @cached_property
    def _is_local(self) -> bool:
        return Mounts().all_local(self._root)

    def keeps_inodes(self) -> bool:
        return self._keeps_inodes

    @cached_property
    def _keeps_inodes(self) -> bool:
        return Mounts().keeps_inodes(self._root)

    def is_remote(self) -> bool:
        return not Mounts().all_local(self._root)

    def mount_points(self) -> set[bytes]:
        below = (paths.relative(point, self._root) for point in Mounts().kinds)
        return {point for point in below if point is not None}

    def requests_made(self) -> int:
        return 0

    def requests_to_read(self, size: int) -> int:
        return 0

    def _open_folder(self, folder: bytes) -> int | None:
        try:
            return no_follow.open_folder(self._root, folder)
        except OSError as error:
            if error.errno in no_follow.ABSENT:
                return None
            raise


def _kind(status: os.stat_result) -> Kind:
    return _KINDS.get(stat.S_IFMT(status.st_mode), Kind.OTHER)


def _stat(status: os.stat_result, its_acl: bytes | None = None) -> Stat:
    times = (status.st_mtime_ns, status.st_ctime_ns)
    access = Access(status.st_mode, status.st_uid, status.st_gid, its_acl)
    is_stub = status.st_size > 0 and status.st_blocks == 0 and stat.S_ISREG(status.st_mode)
    return Stat(_kind(status), status.st_ino, status.st_size, *times, access, is_stub)
