"""Give what root makes to the owner of the folder that it is in, who would else be locked out."""

import contextlib
import os

from premisagent.storage.descriptors import closing

_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW | os.O_CLOEXEC


def hand_over(descriptor: int, folder: int | bytes) -> None:
    """Call this only for what has just been made in `folder`."""
    if os.geteuid() == 0:
        with contextlib.suppress(OSError):  # FAT, SMB and squashed NFS mounts choose the owner
            holder = os.stat(folder)
            if holder.st_uid != 0:
                os.fchown(descriptor, holder.st_uid, holder.st_gid)


def make_folder(name: bytes, mode: int, parent: int) -> None:
    """One that is there already is left as it is."""
    try:
        os.mkdir(name, mode, dir_fd=parent)
    except FileExistsError:
        return
    if os.geteuid() == 0:
        with contextlib.suppress(OSError), closing(os.open(name, _FOLDER, dir_fd=parent)) as made:
            hand_over(made, parent)


def make_path(path: bytes, mode: int = 0o777) -> None:
    """Like `os.makedirs`, for an absolute path that may be there already."""
    if not os.path.isdir(path):
        above, name = os.path.split(path)
        make_path(above)
        with closing(os.open(above, os.O_PATH | os.O_DIRECTORY | os.O_CLOEXEC)) as parent:
            make_folder(name, mode, parent)


def open_or_make(path: bytes, flags: int, mode: int) -> int:
    flags |= os.O_NOFOLLOW | os.O_CLOEXEC
    try:
        return os.open(path, flags)
    except FileNotFoundError:
        try:
            descriptor = os.open(path, flags | os.O_CREAT | os.O_EXCL, mode)
        except FileExistsError:
            return os.open(path, flags)
    hand_over(descriptor, os.path.dirname(path))
    return descriptor
