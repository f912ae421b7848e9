"""Tell how a storage spells a path, where it takes several spellings for one name.

FAT, exFAT and SMB ignore letter case, and some storage also ignores how an accent is encoded. There
a stat succeeds under a name that no file has.
"""

import contextlib
import os
import unicodedata

from premisagent.model import bucket_paths, paths
from premisagent.model.facts import Stat
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.interface import Storage

_MOST_FOLDERS = 64


def folded(name: bytes) -> bytes:
    """Return what is the same for all names that some storage takes for one."""
    if name.isascii():
        return name.lower()
    text = unicodedata.normalize("NFD", name.decode(errors="surrogateescape"))
    return text.upper().casefold().encode(errors="surrogateescape")


def real_path(given: bytes) -> bytes:
    """Like `os.path.realpath`, and spelled as the folders on the way list it."""
    if bucket_paths.is_bucket(given):
        return bucket_paths.as_typed(given)
    return respelled(os.path.realpath(given))


def respelled(absolute: bytes) -> bytes:
    if bucket_paths.is_bucket(absolute):
        return absolute
    return b"/" + Spelling(storage_at(b"/")).of(absolute.lstrip(b"/"))


class Spelling:
    """Remembers what it has seen of each folder, so keep one for no longer than a run."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._heeds_case: set[bytes] = set()
        self._listed: dict[bytes, tuple[set[bytes], dict[bytes, bytes]]] = {}
        self._folders: dict[bytes, bytes] = {b"": b""}

    def of(self, path: bytes) -> bytes:
        """Return a path as it is listed. What is absent or out of sight stays as it is given."""
        if not self._storage.capabilities.is_mounted:
            return path
        folder, name = paths.split(path)
        if folder not in self._folders:
            if len(self._folders) > _MOST_FOLDERS * 64:
                self._folders, self._heeds_case = {b"": b""}, set()
            for step in paths.descent(folder):
                if step not in self._folders:
                    above, own = paths.split(step)
                    self._folders[step] = self._in(self._folders[above], own)
        return self._in(self._folders.get(folder, folder), name) if name else path

    def stat(self, path: bytes) -> Stat | None:
        """Return None also if what is there has another spelling. Raises OSError."""
        found = self._storage.stat(path)
        return found if found and self.of(path) == path else None

    def _in(self, folder: bytes, name: bytes) -> bytes:
        with contextlib.suppress(OSError):
            if not self._lists(folder, name) and self._is_in_doubt(folder, name):
                if len(self._listed) >= _MOST_FOLDERS:
                    del self._listed[next(iter(self._listed))]
                names = self._storage.names(folder)
                self._listed[folder] = names, {folded(each): each for each in names}
            names, by_fold = self._listed.get(folder, (set(), {}))
            other = name if name in names else by_fold.get(folded(name), name)
            if other != name and self._storage.stat(paths.join(folder, name)):
                name = other
        return paths.join(folder, name)

    def _lists(self, folder: bytes, name: bytes) -> bool:
        return folder in self._listed and folded(name) in self._listed[folder][1]

    def _is_in_doubt(self, folder: bytes, name: bytes) -> bool:
        """A folder has to be listed only if it also answers to another spelling."""
        if name.isascii() and folder in self._heeds_case:
            return False
        others = _other_spellings(name)
        if any(self._storage.stat(paths.join(folder, each)) for each in others):
            return True
        if others and name.isascii() and self._storage.stat(paths.join(folder, name)):
            self._heeds_case.add(folder)
        return False


def _other_spellings(name: bytes) -> set[bytes]:
    others = {name.swapcase()}
    if not name.isascii():
        text = name.decode(errors="surrogateescape")
        swapped = "".join(each if len(each.swapcase()) > 1 else each.swapcase() for each in text)
        texts = (swapped, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text))
        others.update(each.encode(errors="surrogateescape") for each in texts)
    return {each for each in others if each != name and len(each) <= max(255, len(name))}
