"""Choose the storage for a root. A new kind of storage is added here."""

import os

from premisagent.model.bucket_paths import as_typed, is_bucket
from premisagent.storage.capabilities import FILE_SYSTEM, OBJECT_STORE, Capabilities
from premisagent.storage.interface import Storage
from premisagent.storage.local.content import LocalStorage


def storage_at(root: bytes) -> Storage:
    if is_bucket(root):
        from premisagent.storage.s3.content import BucketStorage

        return BucketStorage(root)
    return LocalStorage(root)


def capabilities_at(path: bytes | str) -> Capabilities:
    """Return what the storage of a path can do, without opening it."""
    return OBJECT_STORE if is_bucket(path) else FILE_SYSTEM


def real_name(given: str) -> str:
    """Like `os.path.realpath`, for a path that may be in a bucket."""
    return (
        os.fsdecode(as_typed(os.fsencode(given))) if is_bucket(given) else os.path.realpath(given)
    )
