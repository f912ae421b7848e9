"""The folders that a catalog knows of, a page at a time."""

import sys

from premisagent.model import paths
from premisagent.store.catalog.catalog import Catalog

_TABLES = ("files", "unrecorded", "left_offline")


def has_folder(catalog: Catalog, folder: bytes) -> bool:
    """Tell whether any file below a folder is known, with or without a record."""
    return any(_holds(catalog, table, folder) for table in _TABLES)


def _holds(catalog: Catalog, table: str, folder: bytes) -> bool:
    is_there = _first_from(catalog, table, folder) == folder
    return is_there or (_first_from(catalog, table, folder + b"/") or b"").startswith(folder + b"/")


def _first_from(catalog: Catalog, table: str, start: bytes) -> bytes | None:
    query = f"SELECT min(folder) FROM {table} WHERE folder >= ?"
    found: bytes | None = catalog.value(query, (start,))
    return found


def subfolders(catalog: Catalog, folder: bytes, after: bytes, limit: int) -> list[bytes]:
    """Return the first names, after some name, of the folders in a folder."""
    names = {name for table in _TABLES for name in _names(catalog, table, folder, after, limit)}
    return sorted(names)[:limit]


def recorded_subfolders(catalog: Catalog, folder: bytes) -> set[bytes]:
    """Return the names of all folders in a folder that have recorded files somewhere below."""
    return _names(catalog, "files", folder, b"", sys.maxsize)


def _names(catalog: Catalog, table: str, folder: bytes, after: bytes, limit: int) -> set[bytes]:
    prefix = folder + b"/" if folder else b""
    names, name, cursor = set[bytes](), b"", prefix + after + b"\0"
    while len(names) < limit:
        found = _first_from(catalog, table, cursor)
        if found is None or not found.startswith(prefix):
            return names
        name, slash, _ = found[len(prefix) :].partition(b"/")
        names |= {name} if name > after else set()
        # "a b" sorts between "a" and "a/x", so only a deeper path lets us skip the subtree.
        cursor = prefix + name + (b"0" if slash else b"\0")
    # For the same reason the folder "a" may not have been reached yet.
    starts = (name[:end] for end in range(1, len(name)) if name[end : end + 1] < b"/")
    return names | {
        each for each in starts if each > after and _holds(catalog, table, paths.join(folder, each))
    }
