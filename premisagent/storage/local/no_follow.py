"""Open what lies under a root without following a link, however deep it is."""

import ctypes
import errno
import os
import stat
import struct
import sys
from contextlib import suppress

from premisagent.model.paths import descent, split
from premisagent.storage.descriptors import closing

ABSENT = frozenset({errno.ENOENT, errno.ENOTDIR, errno.ELOOP})
"""Errors which mean that no real file or folder has that path."""

_FOLDER = os.O_PATH | os.O_DIRECTORY | os.O_CLOEXEC
_AT_SYMLINK_NOFOLLOW, _STATX_BTIME = 0x100, 0x800
_STATX = struct.Struct("=I76xqI")
"""stx_mask and stx_btime of statx(2)."""
_libc = ctypes.CDLL(None)
_ENCODING = sys.getfilesystemencoding()


def open_folder(root: bytes, folder: bytes) -> int:
    """Return a descriptor to use as `dir_fd`. Going a name at a time also avoids PATH_MAX."""
    descriptor = os.open(root, _FOLDER)
    for name in filter(None, folder.split(b"/")):
        parent = descriptor
        try:
            descriptor = os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=parent)
        finally:
            os.close(parent)
    return descriptor


def open_file(root: bytes, path: bytes) -> int:
    """Open a regular file for reading, leaving its atime alone where the system allows."""
    folder, name = split(path)
    # O_NONBLOCK: a pipe put in the file's place would otherwise block the open for ever.
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY | os.O_CLOEXEC
    parent = open_folder(root, folder)
    try:
        try:
            descriptor = os.open(name, flags | os.O_NOATIME, dir_fd=parent)
        except PermissionError:  # only the owner may ask for O_NOATIME
            descriptor = os.open(name, flags, dir_fd=parent)
    finally:
        os.close(parent)
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise FileNotFoundError(errno.ENOENT, "not a regular file")
    return descriptor


def look(root: bytes, path: bytes) -> os.stat_result | None:
    """Return the lstat of a path, or None if nothing is there."""
    folder, name = split(path)
    try:
        parent = open_folder(root, folder)
        try:
            return os.lstat(name or b".", dir_fd=parent)
        finally:
            os.close(parent)
    except OSError as error:
        if error.errno in ABSENT:
            return None
        raise


def birth_time(root: bytes, path: bytes) -> int | None:
    """Return None where the file system, the C library or a sandbox will not say."""
    folder, name = split(path)
    answer = ctypes.create_string_buffer(256)
    try:
        with closing(open_folder(root, folder)) as parent:
            failed = _libc.statx(parent, name or b".", _AT_SYMLINK_NOFOLLOW, _STATX_BTIME, answer)
    except (OSError, AttributeError):
        return None
    known, seconds, nanoseconds = _STATX.unpack_from(answer)
    return None if failed or not known & _STATX_BTIME else seconds * 10**9 + nanoseconds or None


def names_in(folder: int) -> list[bytes]:
    with closing(os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=folder)) as readable:
        names = "/".join(os.listdir(readable)).encode(_ENCODING, "surrogateescape")
    return names.split(b"/") if names else []


def make_folders(root: bytes, folder: bytes, like: bytes) -> int:
    """Like `open_folder`, but make what is missing, no more open than its twin under `like`."""
    descriptor = os.open(root, _FOLDER)
    for path in list(descent(folder))[1:]:
        name = split(path)[1]
        with closing(descriptor) as parent:
            try:
                descriptor = os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=parent)
            except FileNotFoundError:
                twin = look(like, path)
                with suppress(FileExistsError):  # another thread may have made it
                    os.mkdir(name, (twin.st_mode & 0o777 if twin else 0) | 0o700, dir_fd=parent)
                sync_folder(parent)
                descriptor = os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=parent)
    return descriptor


def sync_folder(folder: int) -> None:
    with closing(os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=folder)) as readable:
        try:
            os.fsync(readable)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # SMB and some FUSE mounts
                raise
