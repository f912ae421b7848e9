"""Find the collection that a path in a bucket belongs to. Its records are always on a disk."""

import contextlib
import importlib.util
import os
import re
from dataclasses import replace

from premisagent.model import bucket_paths, paths
from premisagent.model.errors import OfflineError, UsageError, reason
from premisagent.model.facts import Stat
from premisagent.model.paths import as_text
from premisagent.storage.choose_storage import storage_at
from premisagent.store.collection.collection import STATE_FOLDER, Collection, remembered
from premisagent.store.collection.sidecars import SUFFIX
from premisagent.store.locate import known_roots

_BUCKET = re.compile(rb"[A-Za-z0-9._-]{1,255}")


def require_usable(path: bytes) -> None:
    """Refuse a path that no request could be made for."""
    from premisagent.storage.s3.client import NOT_INSTALLED

    if importlib.util.find_spec("boto3") is None:
        raise UsageError(NOT_INSTALLED)
    if not _BUCKET.fullmatch(bucket_paths.bucket_and_path(path)[0]):
        raise UsageError(f"{as_text(path)} names no bucket; the form is s3://BUCKET/PREFIX")
    if len(bucket_paths.key_of(bucket_paths.bucket_and_path(path)[1])) > 1024:
        raise UsageError(f"{as_text(path)} is longer than a key can be, which is 1,024 bytes")
    try:
        path.decode()
    except UnicodeDecodeError:
        raise UsageError(f"{as_text(path)} is not UTF-8, as all keys are") from None


def refuse_bucket(given: "str | bytes | os.PathLike[str]", why: str) -> None:
    """Refuse a path in a bucket, for a command that works on a disk only."""
    if bucket_paths.is_bucket(os.fspath(given)):
        raise UsageError(f"{as_text(given)} is in a bucket; {why}")


def collection_in_bucket(path: bytes, state: bytes | None, sidecar_dir: bytes | None) -> Collection:
    require_usable(path)
    if state is None:
        return _remembered_for(path)
    was = remembered(state)
    if was is None:
        if sidecar_dir is None:
            raise _needs_sidecar_dir(path)
        return Collection(_new_root(path), state)
    if not bucket_paths.is_bucket(was.root) or paths.relative(path, was.root) is None:
        raise of_another_collection(state, was.root, path)
    if was.sidecar_dir and was.state == paths.absolute(was.sidecar_dir, STATE_FOLDER):
        was = replace(was, sidecar_dir=os.path.dirname(state))  # they may have moved together
    return replace(was, state=state)


def of_another_collection(state: bytes, root: bytes, path: bytes) -> UsageError:
    return UsageError(
        f"the records in {as_text(state)} are those of {as_text(root)}, and {as_text(path)} is not "
        "in it; give each collection, and each copy of one, a state folder of its own"
    )


def out_of_reach(root: bytes, error: OSError) -> OfflineError:
    return OfflineError(f"storage offline: {as_text(root)} cannot be listed: {reason(error)}")


def stat_in_bucket(path: bytes) -> Stat | None:
    """Return the stat of a prefix, or else an object. Raises OSError if the bucket does not say.

    Nothing above a prefix that has objects is listed, since a policy may allow no more.
    """
    from premisagent.storage.s3.content import BucketStorage

    storage = BucketStorage(path)
    if storage.has_objects():
        return storage.stat(b"")
    folder, name = paths.split(path)
    with contextlib.suppress(PermissionError):
        return BucketStorage(folder).stat(name) if bucket_paths.bucket_and_path(path)[1] else None
    return None


def is_empty(root: bytes) -> bool:
    """Tell whether nothing is there. Raises OfflineError if the bucket does not say."""
    try:
        return stat_in_bucket(root) is None
    except OSError as error:
        raise out_of_reach(root, error) from None


def has_uploaded_sidecar(root: bytes) -> bool:
    """Tell whether any sidecar is there. Raises OfflineError if the bucket does not say."""
    storage, folders = storage_at(root), [b""]
    try:
        while folders:
            found = storage.list(folder := folders.pop())
            if any(name.endswith(SUFFIX) for name in found.files):
                return True
            folders += [paths.join(folder, name) for name in found.folders]
    except OSError as error:
        raise out_of_reach(root, error) from None
    return False


def _remembered_for(path: bytes) -> Collection:
    known = (each.collection for each in known_roots.kept_elsewhere())
    holders = [each for each in known if paths.relative(path, each.root) is not None]
    if not holders:
        raise _needs_sidecar_dir(path)
    nearest = max(holders, key=lambda each: len(each.root))
    if nearest.has_state:
        nearest = collection_in_bucket(path, nearest.state, None)
    return replace(nearest, was_remembered=True)


def _needs_sidecar_dir(path: bytes) -> UsageError:
    return UsageError(
        f"{as_text(path)} is in a bucket, which is only read; "
        "give --sidecar-dir DIR for its records"
    )


def _new_root(path: bytes) -> bytes:
    """Return the path, or an object's folder. If the bucket does not answer, the run says so."""
    with contextlib.suppress(OSError):
        if (found := stat_in_bucket(path)) and found.is_file:
            return paths.split(path)[0]
    return path
