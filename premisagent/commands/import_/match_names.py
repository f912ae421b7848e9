"""Match the names in a manifest, written on another system, with the files that are here."""

import contextlib
import itertools
import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from premisagent.model import paths
from premisagent.model.errors import UsageError, reason
from premisagent.model.facts import Kind
from premisagent.storage.choose_storage import storage_at

_ABSOLUTE = re.compile(r"/|\\\\|[A-Za-z]:[/\\]")
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_PROBES = 50


@dataclass(frozen=True, slots=True)
class Found:
    path: bytes
    size: int | None
    """None if no file is there."""
    note: str = ""


def raw(name: str) -> bytes:
    try:
        return name.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # half of a pair, which JSON and YAML can spell
        return name.encode(errors="surrogatepass")


class NameMatcher:
    def __init__(
        self, root: bytes, base: bytes, is_recorded: Callable[[bytes], bool] = lambda _: False
    ) -> None:
        """Match names that are relative to `base`, a folder below `root`."""
        self._is_recorded = is_recorded
        self._root, self._storage, self._base = root, storage_at(root), paths.absolute(root, base)
        self.prefix = ""
        """What the manifest's paths start with in place of the base."""
        self._listing = lru_cache(maxsize=64)(self._list)

    def rebase(self, names: Sequence[str]) -> None:
        """Find where the base was when the manifest was made, if its paths lead nowhere here."""
        slashed = [_unwrapped(name).replace("\\", "/").removeprefix("./") for name in names]
        probes = names[:: max(1, len(names) // _PROBES)]
        if self._hits(probes):
            return
        levels = zip(*(name.split("/")[:-1] for name in slashed), strict=False)
        common = [level[0] for level in itertools.takewhile(lambda at: len(set(at)) == 1, levels)]
        here = os.fsdecode(os.path.basename(self._base))
        elsewhere = all(_ABSOLUTE.match(name) for name in slashed) and not any(
            paths.relative(raw(name), self._root) is not None for name in slashed
        )
        best = (0, "")
        for length in range(1, len(common) + 1):
            if elsewhere or common[length - 1] == here:
                self.prefix = "/".join(common[:length]) + "/"
                best = max(best, (self._hits(probes), self.prefix), key=lambda each: each[0])
        self.prefix = best[1]

    def _hits(self, names: Sequence[str]) -> int:
        hits = 0
        for name in names:
            with contextlib.suppress(UsageError):
                hits += self.find(name).size is not None
        return hits

    def find(self, name: str) -> Found:
        """Return the most literal reading that names a file. Refuse what leaves the collection."""
        readings = [path for text in self._readings(name) if (path := self._inside(text))]
        for path in readings:
            if (size := self.size_of(path)) is not None:
                return Found(path, size)
            if self._is_recorded(path):
                return Found(path, None)
        for path in readings:
            if found := self.respelled(path, any_case=True):
                return found
        absent = self._inside(self._rebased(_unwrapped(name).replace("\\", "/")))
        if absent is None:
            raise UsageError(f"{name} is outside {os.fsdecode(self._root)}")
        self.refuse_links(absent)
        return Found(absent, None)

    def size_of(self, path: bytes) -> int | None:
        try:
            status = self._storage.stat(path)
        except PermissionError:  # taken to be there; the run reports that it cannot be read
            return 0
        except OSError:
            return None
        return status.size if status and status.is_file else None

    def refuse_links(self, path: bytes) -> None:
        for step in paths.descent(path):
            try:
                status = self._storage.stat(step)
            except OSError as error:
                raise UsageError(f"{os.fsdecode(step)[:300]}: {reason(error)}") from None
            if status and status.kind is Kind.LINK:
                raise UsageError(f"{os.fsdecode(step)} is a symbolic link, which is never followed")

    def respelled(self, path: bytes, *, any_case: bool) -> Found | None:
        """Find the one file whose name is the same but for Unicode normalization, or case."""
        found, how = b"", "Unicode normalization"
        for part in path.split(b"/"):
            alike = self._listing(found).get(_folded(part), [])
            same = [name for name in alike if _composed(name) == _composed(part)]
            if not same and any_case:
                same, how = alike, "letter case"
            if len(same) != 1 and part not in same:
                return None
            found = paths.join(found, part if part in same else same[0])
        size = self.size_of(found)
        return None if size is None else Found(found, size, f"differs from its file's in {how}")

    def _list(self, folder: bytes) -> dict[str, list[bytes]]:
        listing: dict[str, list[bytes]] = {}
        with contextlib.suppress(OSError):
            for name in self._storage.names(folder):
                listing.setdefault(_folded(name), []).append(name)
        return listing

    def _readings(self, name: str) -> Iterator[str]:
        spellings = [name]
        if any("\udc80" <= character <= "\udcff" for character in name):
            spellings += [raw(name).decode(page, "replace") for page in _CODE_PAGES]
        for spelling in spellings:
            # A spreadsheet export puts an apostrophe before what would pass for a formula.
            for text in dict.fromkeys((spelling, _unwrapped(spelling), spelling.removeprefix("'"))):
                yield self._rebased(text)
                if "\\" in text:
                    yield self._rebased(text.replace("\\", "/"))

    def _rebased(self, text: str) -> str:
        bare = text.removeprefix("./")
        return bare[len(self.prefix) :] if self.prefix and bare.startswith(self.prefix) else text

    def _inside(self, text: str) -> bytes | None:
        if _ABSOLUTE.match(text) and not text.startswith("/"):
            return None
        whole = posixpath.normpath(posixpath.join(self._base, raw(text)))
        return None if b"\0" in whole else paths.relative(whole, self._root) or None


def _unwrapped(name: str) -> str:
    name = name.strip().removeprefix("*")
    if len(name) > 2 and name[0] == name[-1] == '"':
        name = name[1:-1]
    if name.startswith("file:/"):
        name = unquote(re.sub(r"^file:(//[^/]*)?", "", name), errors="surrogateescape")
    return name.replace("\0", "\ufffd")


def _composed(name: bytes) -> str:
    return unicodedata.normalize("NFC", name.decode(errors="replace"))


def _folded(name: bytes) -> str:
    return _composed(name).casefold()
