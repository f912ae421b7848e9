"""Locks in the state folder, which the kernel releases however a process ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from premisagent.model.errors import BusyError, StoreError, reason
from premisagent.storage.descriptors import closing
from premisagent.store.collection import Collection


@contextmanager
def _locked(collection: Collection, name: str, flags: int) -> Iterator[None]:
    path = collection.in_state(name.encode() + b".lock")
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW | os.O_CLOEXEC, 0o666)
    except OSError as error:
        raise StoreError(f"cannot write to {os.fsdecode(path)}: {reason(error)}") from error
    with closing(descriptor):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        except BlockingIOError:
            root = os.fsdecode(collection.root)
            raise BusyError(f"another {name} is already running on {root}") from None
        yield


@contextmanager
def only_one(collection: Collection, command: str) -> Iterator[None]:
    with _locked(collection, command, fcntl.LOCK_NB):
        yield


@contextmanager
def in_turn(collection: Collection, name: str) -> Iterator[None]:
    with _locked(collection, name, 0):
        yield


@contextmanager
def writing(collection: Collection) -> Iterator[None]:
    """Held for the length of one commit, so different commands can run side by side."""
    with in_turn(collection, "commit"):
        yield
