"""Know a forgotten file when it comes back at another path."""

from functools import cached_property

from premisagent.model import paths
from premisagent.model.facts import inode_in, stamp_parts
from premisagent.model.times import looks_unwritten, nanoseconds
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry


class ForgottenFiles:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    @cached_property
    def _are_any(self) -> bool:
        return self._catalog.one_where(f"state = '{FORGOTTEN}'") is not None

    def like(self, path: bytes, stamp: str) -> list[Entry]:
        """Return those that had this file's time, and its inode or else its name and size."""
        if not (self._are_any and stamp):
            return []
        _, size, mtime, _ = stamp_parts(stamp)
        some_where, forgotten = self._catalog.some_where, f"state = '{FORGOTTEN}'"
        found = some_where(f"inode = ? AND {forgotten}", (inode_in(stamp),))
        found += some_where(f"name = ? AND size = ? AND {forgotten}", (paths.split(path)[1], size))
        times = ((entry, nanoseconds(entry.modified)) for entry in found)
        return [
            entry
            for entry, was in times
            if was is not None and looks_unwritten(was, mtime, same_size=entry.size == size)
        ]
