"""Write files so that a crash leaves the old content or the new, whole."""

import contextlib
import ctypes
import fcntl
import os
import re
from collections.abc import Iterator

from premisagent.storage.descriptors import closing, write_all
from premisagent.storage.local import acl, owners
from premisagent.storage.local.no_follow import open_folder, sync_folder

TEMPORARY = re.compile(rb"\.premisagent-[0-9a-f]{16}\.(tmp|part)")
"""The product's unfinished files: `tmp` for records, `part` for repairs and exports."""

_libc = ctypes.CDLL(None, use_errno=True)
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_NOFOLLOW | os.O_CLOEXEC


@contextlib.contextmanager
def temporary(
    folder: int, suffix: bytes = b"tmp", mode: int = 0o600
) -> Iterator[tuple[bytes, int]]:
    """Yield the name and descriptor of a new file, by default private, which an error removes."""
    name = b".premisagent-%s.%s" % (os.urandom(8).hex().encode(), suffix)
    descriptor = os.open(name, _NEW_FILE, mode, dir_fd=folder)
    try:
        try:
            if suffix == b"part":  # not made under the commit lock, so a scan could sweep it up
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield name, descriptor
        finally:
            os.close(descriptor)  # NFS reports a full disk only now
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(name, dir_fd=folder)
        raise


def sync_file_system(folder: int) -> None:
    """Make everything written to the folder's file system durable, in one flush."""
    with closing(os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=folder)) as readable:
        if _libc.syncfs(readable) != 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def replacing(path: bytes, mode: int) -> Iterator[int]:
    """Yield the descriptor of a new file, which takes the place of `path` once it is written."""
    with closing(open_folder(os.path.dirname(path), b"")) as folder:
        with temporary(folder) as (name, descriptor):
            yield descriptor
            owners.hand_over(descriptor, folder)
            acl.set_mode(descriptor, mode)
            os.fsync(descriptor)
            os.rename(name, os.path.basename(path), src_dir_fd=folder, dst_dir_fd=folder)
        sync_folder(folder)


def replace_file(path: bytes, data: bytes, mode: int = 0o644) -> None:
    with replacing(path, mode) as descriptor:
        write_all(descriptor, data)
