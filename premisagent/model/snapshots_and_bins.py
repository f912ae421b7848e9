"""Recognise the folders that a storage makes for itself: snapshots, recycle bins and indexes."""

import re
from functools import lru_cache

from premisagent.model import paths

_SNAPSHOTS = re.compile(
    rb"[.~#]snapshots?|\.snap|\.zfs|\.ckpt|@Recently-Snapshot|@sharesnap"
    rb"|@GMT-\d{4}(\.\d\d){2}-\d\d(\.\d\d){2}",
    re.IGNORECASE,
)
_OTHERS = re.compile(
    rb"[#@.]recycle|\.?@?recycle[._-]?bin|\$RECYCLE\.BIN|RECYCLER|\.Trash(es|can|-\d+)?|\.Trash-.+"
    rb"|Network Trash Folder|\.stversions|lost\+found|FOUND\.\d{3}"
    rb"|@eaDir|\.@__thumb|\.AppleDouble|System Volume Information|\.Spotlight-V100|\.fseventsd"
    rb"|\.TemporaryItems|\.DocumentRevisions-V100",
    re.IGNORECASE,
)
UNLISTED = (b".snapshot", b".snapshots", b".snap", b".zfs")
"""Snapshot folders that can often be entered although no listing shows them."""


def holds_snapshots(name: bytes) -> bool:
    return _SNAPSHOTS.fullmatch(name) is not None


def is_storage_folder(name: bytes) -> bool:
    return holds_snapshots(name) or _OTHERS.fullmatch(name) is not None


def in_snapshot(path: bytes) -> bool:
    return any(map(holds_snapshots, path.split(b"/")))


@lru_cache(maxsize=256)
def depth(folder: bytes) -> int:
    """Return how many of the storage's own folders a folder is, or is in."""
    return sum(map(is_storage_folder, folder.split(b"/")))


def is_put_away(old: bytes, new: bytes) -> bool:
    """Tell whether going from one path to the other takes a file into such a folder."""
    return depth(paths.split(new)[0]) > depth(paths.split(old)[0])
