"""Put good bytes in a file's place: the only code that writes content."""

import contextlib
import errno
import os
import time
from collections.abc import Callable

from premisagent.model import paths
from premisagent.model.errors import PremisAgentError
from premisagent.model.facts import Access, stamp_of
from premisagent.storage.choose_storage import capabilities_at, storage_at
from premisagent.storage.descriptors import closing, write_all
from premisagent.storage.interface import OpenFile
from premisagent.storage.local import acl, durable, no_follow
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.quarantine import quarantine_path

_CHUNK = 8 << 20


class NotReplacedError(PremisAgentError):
    """The file is as it was."""


def replace_content(
    collection: Collection,
    path: bytes,
    source: tuple[bytes, bytes],
    mtime: int | None,
    access: Access,
    check_copy: Callable[[bytes], None],
    tick: Callable[[], None],
) -> bytes | None:
    """Copy `source` (a root and a path) to `path`, and return where the old bytes are kept.

    `check_copy` gets the path of the finished copy before that takes the file's place. It and
    `tick` stop the work by raising. `access` is for a missing file that comes from a bucket.
    """
    folder_path, name = paths.split(path)
    # The replica has the folders that are missing here, with their modes.
    like = paths.absolute(*source).removesuffix(b"/" + path)
    with (
        contextlib.closing(storage_at(source[0]).open(source[1])) as good,
        closing(no_follow.make_folders(collection.root, folder_path, like)) as folder,
        contextlib.ExitStack() as opened,
    ):
        before = no_follow.look(collection.root, path)
        bad = None
        if before:
            bad = opened.enter_context(closing(no_follow.open_file(collection.root, path)))
        with durable.temporary(folder, b"part") as (temporary, copy):
            _copy_content(good, copy, tick)
            if bad is None and not capabilities_at(source[0]).is_mounted:
                os.utime(copy, ns=(time.time_ns(), good.stat().mtime if mtime is None else mtime))
                acl.share(copy, access)
            else:
                _copy_attributes(copy, good.fileno() if bad is None else bad, mtime)
            os.fsync(copy)
            check_copy(paths.join(folder_path, temporary))
            kept = None if bad is None else _quarantine_copy(collection, bad, name, tick)
            now = no_follow.look(collection.root, path)
            if (now and stamp_of(now)) != (before and stamp_of(before)):
                raise NotReplacedError("something wrote to it during the repair")
            os.rename(temporary, name, src_dir_fd=folder, dst_dir_fd=folder)
        no_follow.sync_folder(folder)
    return kept


def _copy_content(source: OpenFile, target: int, tick: Callable[[], None]) -> None:
    for chunk in source.chunks(source.stat(), uncached=False, keep=lambda: False):
        write_all(target, chunk)
        tick()


def _copy(source: int, target: int, tick: Callable[[], None]) -> None:
    done = 0
    while chunk := os.pread(source, _CHUNK, done):
        write_all(target, chunk)
        done += len(chunk)
        tick()


def _copy_attributes(copy: int, model: int, mtime: int | None) -> None:
    """Give the copy the owner, mode, ACL and other attributes of `model`, and the recorded time."""
    status = os.fstat(model)
    with contextlib.suppress(OSError):  # not every file system has attributes
        for attribute in os.listxattr(model):
            with contextlib.suppress(PermissionError):
                os.setxattr(copy, attribute, os.getxattr(model, attribute))
    os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns if mtime is None else mtime))
    acl.share(copy, Access.of(status))


def _quarantine_copy(
    collection: Collection, bad: int, name: bytes, tick: Callable[[], None]
) -> bytes:
    kept = quarantine_path(collection, name)
    with closing(no_follow.open_folder(os.path.dirname(kept), b"")) as folder:
        with durable.temporary(folder, b"part") as (temporary, copy):
            try:
                _copy(bad, copy, tick)
            except OSError as error:
                if error.errno != errno.EIO:  # of a file on failing storage, keep what can be read
                    raise
            os.fsync(copy)
            os.rename(temporary, os.path.basename(kept), src_dir_fd=folder, dst_dir_fd=folder)
        no_follow.sync_folder(folder)
    return kept
