"""Take in a BagIt bag, noting all that makes it invalid."""

import os
import posixpath
import re
from collections.abc import Callable
from typing import TypeVar

from premisagent.commands.import_.delivery import Delivery
from premisagent.commands.import_.match_names import Found, NameMatcher, raw
from premisagent.manifests import bagit
from premisagent.manifests.claims import Claim
from premisagent.manifests.detect_layout import read_within_limit
from premisagent.model import paths
from premisagent.model.algorithms import Algorithm, spelled
from premisagent.model.errors import UsageError
from premisagent.model.facts import Kind
from premisagent.model.lifecycle import Supplied
from premisagent.model.quantities import counted
from premisagent.model.text import readable
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.interface import sizes_below

_Read = TypeVar("_Read")
_SYSTEM_FILES = (b".ds_store", b"thumbs.db", b"desktop.ini")


def add_bag(delivery: Delivery, root: bytes, bag: bytes) -> None:
    """Add a bag's claims. One whose tag files cannot be trusted gets faults instead."""
    names = storage_at(root).names(bag)
    if b"bagit.txt" not in names and not any(map(bagit.MANIFEST.fullmatch, names)):
        where = os.fsdecode(paths.absolute(root, bag))
        raise UsageError(f"{where} is not a bag or OCFL; name one of those, or a checksum list")
    try:
        _Bag(delivery, root, bag).read(sorted(names))
    except UsageError as error:
        delivery.faults.append(str(error))
        delivery.claims.clear()
    else:
        delivery.scopes.append(bag)


class _Bag:
    def __init__(self, delivery: Delivery, root: bytes, bag: bytes) -> None:
        self._delivery, self._storage, self._bag = delivery, storage_at(root), bag
        self._matcher = NameMatcher(root, bag)
        self._warned: set[str] = set()
        self._declaration = self._tag_file(b"bagit.txt", bagit.read_declaration)

    def read(self, names: list[bytes]) -> None:
        top = self._storage.stat(data := paths.join(self._bag, b"data"))
        if top is None or top.kind is not Kind.FOLDER:
            raise UsageError("it has no data folder")
        payload = sizes_below(self._storage, data)
        listed = self._manifests(names)
        if b"fetch.txt" in names:
            self._fetch(set().union(*listed.values()))
        self._completeness(payload, listed)
        for name in {b"bag-info.txt", b"package-info.txt"}.intersection(names):
            oxum = self._tag_lines(name, bagit.read_oxum)
            if oxum and oxum != (sum(payload.values()), len(payload)):
                self._delivery.faults.append(
                    f"Payload-Oxum says {counted(oxum[0], 'byte')} in {counted(oxum[1], 'file')}, "
                    f"but there are {sum(payload.values()):,} in {len(payload):,}"
                )

    def _manifests(self, names: list[bytes]) -> dict[str, set[bytes]]:
        """Return the paths in each payload manifest."""
        listed, unsupported = {}, []
        for match in filter(None, map(bagit.MANIFEST.fullmatch, names)):
            name, algorithm = os.fsdecode(match[0]), spelled(os.fsdecode(match[2]))
            if algorithm is None:
                unsupported += [] if match[1] else [name]
                warning = f"{name} is passed over, as its algorithm is not supported"
                self._delivery.warnings.append(warning)
            elif match[1]:
                self._manifest(match, algorithm)
            else:
                listed[name] = self._manifest(match, algorithm)
        if unsupported and not listed:
            raise UsageError(f"{unsupported[0]} cannot be checked: its algorithm is not supported")
        if not listed:
            raise UsageError("it has no payload manifest, such as manifest-sha256.txt")
        return listed

    def _tag_file(self, name: bytes, read: Callable[[bytes], _Read]) -> _Read:
        try:
            return read(read_within_limit(self._storage, paths.join(self._bag, name)))
        except FileNotFoundError:
            raise UsageError(f"{os.fsdecode(name)} is missing") from None
        except UsageError as error:
            raise UsageError(f"{os.fsdecode(name)}: {error}") from None

    def _tag_lines(self, name: bytes, read: Callable[[list[tuple[int, str]]], _Read]) -> _Read:
        return self._tag_file(name, lambda data: read(self._declaration.lines(data)))

    def _manifest(self, match: re.Match[bytes], algorithm: Algorithm) -> set[bytes]:
        name = os.fsdecode(match[0])
        claims = self._tag_lines(match[0], lambda lines: bagit.read_entries(lines, algorithm))
        source = readable(paths.join(self._bag, match[0]))
        seen: dict[bytes, Claim] = {}
        escaped = bagit.escapes_percent((claim.name for claim in claims), self._is_there)
        for claim in claims:
            where = f"{name}: line {claim.line}: {claim.name}"
            found = self._find(claim.name, where, in_payload=not match[1], escaped=escaped)
            earlier = seen.setdefault(found.path, claim)
            if earlier.value != claim.value:
                raise UsageError(f"{where} is listed twice, with different digests")
            if earlier is not claim and earlier.name == claim.name and self._declaration.is_strict:
                self._delivery.faults.append(f"{where} is listed twice")
            elif earlier is not claim:
                self._warn(where, "is listed twice")
            supplied = Supplied(claim.algorithms[0], claim.value, source)
            self._delivery.add(found.path, supplied, present=found.size is not None)
        return set(seen)

    def _is_there(self, name: str) -> bool:
        name = name.removeprefix("*")
        return not bagit.leaves_bag(name) and self._matcher.size_of(self._path(name)) is not None

    def _path(self, name: str) -> bytes:
        return paths.join(self._bag, posixpath.normpath(raw(name)))

    def _find(self, name: str, where: str, *, in_payload: bool, escaped: bool) -> Found:
        if name.startswith("*"):
            self._warn(where, "has md5sum's asterisk, which is not part of BagIt")
        elif name.startswith("./"):
            self._warn(where, "starts with ./, which BagIt does not use")
        name = name.removeprefix("*").removeprefix("./")
        if bagit.leaves_bag(name):
            raise UsageError(f"{where} leaves the bag, so nothing was read")
        if in_payload and not name.startswith("data/"):
            raise UsageError(f"{where} is not in the data folder")
        # Some tools escape names as the specification says, and some do not.
        readings = list(map(self._path, bagit.spellings(name, escaped=escaped)))
        if paths.split(readings[0])[1].lower() in _SYSTEM_FILES:
            self._warn(where, "is a file that operating systems change or drop in transit")
        for path in readings:
            if (size := self._matcher.size_of(path)) is not None:
                return Found(path, size)
        self._matcher.refuse_links(readings[0])
        if alike := self._matcher.respelled(readings[0], any_case=True):
            self._warn(where, alike.note)
        return self._matcher.respelled(readings[0], any_case=False) or Found(readings[0], None)

    def _fetch(self, listed: set[bytes]) -> None:
        entries = self._tag_lines(b"fetch.txt", bagit.read_fetch)
        escaped = bagit.escapes_percent((name for _, name in entries), self._is_there)
        for line, name in entries:
            where = f"fetch.txt: line {line}: {name}"
            found = self._find(name, where, in_payload=True, escaped=escaped)
            if found.path not in listed:
                self._delivery.faults.append(f"{where} is in no payload manifest")
            elif found.size is None:
                self._warn(where, "has yet to be fetched, which premisagent does not do")

    def _completeness(self, payload: dict[bytes, int], listed: dict[str, set[bytes]]) -> None:
        for path in sorted(payload):
            lacking = [name for name, files in listed.items() if path not in files]
            if len(lacking) == len(listed) or (lacking and self._declaration.is_strict):
                name = os.fsdecode(paths.relative(path, self._bag) or path)
                self._delivery.faults.append(f"{name} is not listed in {', '.join(lacking)}")
        if not payload:
            self._delivery.warnings.append("the bag's payload is empty")

    def _warn(self, where: str, what: str) -> None:
        """Say each kind of thing once."""
        if what not in self._warned:
            self._warned.add(what)
            self._delivery.warnings.append(f"{where} {what}")
