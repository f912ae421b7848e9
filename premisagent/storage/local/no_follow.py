"""Open what lies under a root without following a link, however deep it is."""

import ctypes
import errno
import os
import stat
import struct
import sys
import time
from contextlib import suppress

from premisagent.model.bucket_paths import SCHEME
from premisagent.model.paths import absolute, descent, split
from premisagent.storage.descriptors import closing
from premisagent.storage.local import owners
from premisagent.storage.sleep import sleep

ABSENT = frozenset({errno.ENOENT, errno.ENOTDIR, errno.ELOOP})
"""Errors which mean that no real file or folder has that path."""

ACL_ATTRIBUTE = "system.posix_acl_access"

_FOLDER = os.O_PATH | os.O_DIRECTORY | os.O_CLOEXEC
_AT_SYMLINK_NOFOLLOW, _STATX_BTIME = 0x100, 0x800
_STATX = struct.Struct("=I76xqI")
"""stx_mask and stx_btime of statx(2)."""
_libc = ctypes.CDLL(None)
_ENCODING = sys.getfilesystemencoding()


def open_folder(root: bytes, folder: bytes) -> int:
    """Return a descriptor to use as `dir_fd`. Going a name at a time also avoids PATH_MAX."""
    if root.startswith(SCHEME):  # which the system would look for in a folder named `s3:`
        raise FileNotFoundError(errno.ENOENT, "a bucket is no folder")
    descriptor = os.open(root, _FOLDER)
    for name in filter(None, folder.split(b"/")):
        parent = descriptor
        try:
            descriptor = os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=parent)
        finally:
            os.close(parent)
    return descriptor


def open_file(root: bytes, path: bytes, *, wait: bool = True) -> int:
    """Open a regular file for reading, leaving its atime alone where the system allows.

    Samba and NFS servers hold leases for their clients. The first try asks the holder to give one
    up, and the kernel takes it away if that does not happen in time.
    """
    try:
        return _open_file(root, path)
    except BlockingIOError:
        if not wait:
            raise
    pause, deadline = 0.001, time.monotonic() + _lease_break_time() + 2
    while time.monotonic() < deadline:
        sleep(pause := min(pause * 2, 0.25))
        with suppress(BlockingIOError):
            return _open_file(root, path)
    raise BlockingIOError(errno.EAGAIN, "another program holds a lease on it, and keeps it")


def _lease_break_time() -> int:
    with suppress(OSError, ValueError), open("/proc/sys/fs/lease-break-time") as setting:
        return int(setting.read())
    return 45


def _open_file(root: bytes, path: bytes) -> int:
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
                owners.make_folder(name, _open_to_others(like, path) | 0o700, parent)
                sync_folder(parent)
                descriptor = os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=parent)
    return descriptor


def _open_to_others(root: bytes, folder: bytes) -> int:
    """With an ACL, a folder's mode does not say who is let in, so its twin lets in nobody."""
    status = look(root, folder)
    with suppress(OSError):
        if os.getxattr(absolute(root, folder), ACL_ATTRIBUTE, follow_symlinks=False):
            return 0
    return status.st_mode & 0o077 if status else 0


def sync_folder(folder: int) -> None:
    with closing(os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=folder)) as readable:
        try:
            os.fsync(readable)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # SMB and some FUSE mounts
                raise
