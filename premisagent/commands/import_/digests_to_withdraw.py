"""Tell which of the recorded digests came from the lists that are to be withdrawn."""

import contextlib
import os
import re
from dataclasses import dataclass

from premisagent.commands.import_.read_lists import read_lists, read_whole, source_of
from premisagent.manifests import bagit
from premisagent.manifests.claims import byte_swapped
from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.record import Fixity
from premisagent.model.text import decode, readable
from premisagent.storage.case_and_unicode import real_path

_INVENTORY = re.compile(rb"inventory\.json(\.sha\d+)?")


@dataclass(frozen=True)
class ListDigests:
    """A list in the collection is on record by its path, and any other only by its name."""

    source: str
    base: bytes
    is_inside: bool
    values: frozenset[str] | None = None
    """The digests that it holds now, if it is still there."""
    is_package: bool = False

    def may_have_given(self, path: bytes, fixity: Fixity) -> bool:
        if self.is_package:
            folder, name = paths.split(fixity.source.encode())
            is_inside = paths.relative(folder, self.source.encode()) is not None
            is_own = bagit.MANIFEST.fullmatch(name) or _INVENTORY.fullmatch(name)
            return bool(is_inside and is_own) and paths.relative(path, self.base) is not None
        if self._is_certain(fixity):
            return True
        # A delivery that was checked by itself, and then moved in, has its lists' former paths.
        same_name = bool(fixity.source) and f"/{self.source}".endswith("/" + fixity.source)
        return same_name and paths.relative(path, self.base) is not None

    def gave(self, path: bytes, fixity: Fixity) -> bool:
        return self.may_have_given(path, fixity) and (
            self._is_certain(fixity) or self.values is None or fixity.value.lower() in self.values
        )

    def _is_certain(self, fixity: Fixity) -> bool:
        return self.is_inside and fixity.source == self.source and "/" in self.source


def digests_of(sources: list[tuple[bytes, bytes]], root: bytes) -> list[ListDigests]:
    """A list need not be there any more, nor be one that can be read."""
    found = []
    for given, base in sources:
        if os.path.isdir(given):
            found.append(ListDigests(readable(base), base, True, is_package=True))
            continue
        values: dict[tuple[bytes, bytes], set[str]] = {(given, base): set()}
        with contextlib.suppress(UsageError):
            for each in read_lists([(given, base)], root) if os.path.isfile(given) else ():
                claimed = {claim.value for claim in each.manifest.claims}
                values[each.given, each.base] = claimed | set(map(byte_swapped, claimed))
        for (path, start), known in values.items():
            own, written = paths.relative(real_path(path), root), _hex_words(path)
            held = None if written is None else frozenset(known | written)
            found.append(ListDigests(source_of(path, own), start, own is not None, held))
    return found


def _hex_words(path: bytes) -> set[str] | None:
    """An earlier release may have read a list that this one refuses."""
    with contextlib.suppress(OSError, UnicodeError, UsageError):
        if os.path.isfile(path):
            return set(re.findall(r"[0-9a-f]{8,}", decode(read_whole(path)).lower()))
    return None
