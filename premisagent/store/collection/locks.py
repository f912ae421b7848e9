"""Locks in the state folder, which the kernel releases however a process ends."""

import errno
import fcntl
import os
import struct
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from premisagent.model.errors import BusyError, StoreError, reason
from premisagent.storage.descriptors import closing
from premisagent.storage.local.owners import open_or_make
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.own_files import LOCK, names_in
from premisagent.store.collection.relocation_journal import MOVED_FILE, is_under_way

_FLOCK = struct.Struct("hhqqi4x")
_RUNS = b"/runs.lock"
_IF_READ_ONLY = "; to check a read-only copy, use `verify --dry-run`, or --sidecar-dir DIR"


@contextmanager
def _locked(collection: Collection, name: str, flags: int) -> Iterator[None]:
    collection.require_writable()
    with _taken(collection, name, flags):
        # Whoever waited for the lock may have waited for `relocate` or `remove-records`.
        is_gone = not os.path.lexists(collection.in_state(name.encode() + b".lock"))
        if is_gone or (name == "commit" and _has_left(collection)):
            root = os.fsdecode(collection.root)
            raise StoreError(f"the records of {root} were moved or removed meanwhile; run again")
        yield


def _has_left(collection: Collection) -> bool:
    was_moved = os.path.lexists(collection.in_state(MOVED_FILE)) and not collection.has_state
    return was_moved or is_under_way(collection.state)


@contextmanager
def _taken(collection: Collection, name: str, flags: int) -> Iterator[None]:
    path = collection.in_state(name.encode() + b".lock")
    try:
        descriptor = _open(path)
    except OSError as error:
        advice = _IF_READ_ONLY if error.errno in (errno.EROFS, errno.EACCES) else ""
        raise StoreError(f"cannot write to {os.fsdecode(path)}: {reason(error)}{advice}") from error
    with closing(descriptor):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        except BlockingIOError:
            root = os.fsdecode(collection.root)
            raise BusyError(f"another {name} is already running on {root}") from None
        except OSError as error:
            raise StoreError(
                f"cannot lock {os.fsdecode(path)}: {reason(error)}; move the state to a local "
                "disk, with --state-dir"
            ) from error
        yield


def _open(path: bytes) -> int:
    try:
        return open_or_make(path, os.O_RDWR, 0o666)
    except PermissionError:  # another user's, which will do for a lock on all but NFS
        return open_or_make(path, os.O_RDONLY, 0o666)


def only_one(collection: Collection, command: str) -> AbstractContextManager[None]:
    return _locked(collection, command, fcntl.LOCK_NB)


def in_turn(collection: Collection, name: str) -> AbstractContextManager[None]:
    return _locked(collection, name, 0)


def writing(collection: Collection) -> AbstractContextManager[None]:
    """Return the lock for one commit. It is held no longer, so commands can run side by side."""
    return in_turn(collection, "commit")


@contextmanager
def all_others_out(collection: Collection) -> Iterator[None]:
    """Keep out all commands that write, while the records are moved or removed."""
    found = filter(None, map(LOCK.fullmatch, names_in(collection.state)))
    others = sorted({match[1].decode() for match in found} - {"relocate", "commit", "runs"})
    with ExitStack() as held:
        for name in ("relocate", *others):
            try:
                held.enter_context(_taken(collection, name, fcntl.LOCK_NB))
            except BusyError:
                cure = "stop it" if name == "watch" else "wait for it to end"
                what = "`relocate` or `remove-records`" if name == "relocate" else f"`{name}`"
                root = os.fsdecode(collection.root)
                raise BusyError(
                    f"{what} is running on {root}; {cure}, and run this again"
                ) from None
        held.enter_context(_taken(collection, "commit", 0))
        yield


@contextmanager
def alive(state: bytes, run: int) -> Iterator[None]:
    """Lock the byte of a run's number. Unlike flock's, this can be seen without taking it."""
    with ExitStack() as held:
        with suppress(OSError):  # without locks, a run under way looks like one that was killed
            descriptor = held.enter_context(
                closing(open_or_make(state + _RUNS, os.O_RDONLY, 0o666))
            )
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _FLOCK.pack(fcntl.F_RDLCK, 0, run, 1, 0))
        yield


def is_alive(state: bytes, run: int) -> bool:
    try:
        with closing(os.open(state + _RUNS, os.O_RDONLY | os.O_CLOEXEC)) as descriptor:
            found = fcntl.fcntl(
                descriptor, fcntl.F_OFD_GETLK, _FLOCK.pack(fcntl.F_WRLCK, 0, run, 1, 0)
            )
    except OSError:
        return False
    return bool(_FLOCK.unpack(found)[0] != fcntl.F_UNLCK)
