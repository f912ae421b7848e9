"""Tell whether a file is still being written."""

import errno
import fcntl
import os
import signal

from premisagent.storage.descriptors import closing
from premisagent.storage.local.no_follow import open_file


def has_writer(root: bytes, path: bytes) -> bool | None:
    """Tell whether any process has a local file open for writing; None if the kernel won't say.

    It refuses a read lease on such a file. Asking takes ownership of the file, or CAP_LEASE.
    """
    try:
        with closing(open_file(root, path, wait=False)) as descriptor:
            # A writer that came in this instant would otherwise kill us with SIGIO.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            try:
                fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return True
            return False
    except OSError:
        return None


def is_preallocated(root: bytes, path: bytes, size: int) -> bool:
    """Tell whether a file has a size but no data yet, as when it has just been preallocated."""
    try:
        with closing(open_file(root, path, wait=False)) as descriptor:
            os.lseek(descriptor, 0, os.SEEK_DATA)
    except OSError as error:
        return size > 0 and error.errno == errno.ENXIO
    return False
