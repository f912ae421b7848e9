"""Notice a list that was misread: its names are absent, but files with its digests are there."""

import contextlib
import os
import re
from collections.abc import Container, Iterator

from premisagent.commands.import_.evidence import Evidence
from premisagent.commands.import_.locate_claims import Located
from premisagent.manifests.claims import Claim, ManifestError
from premisagent.model import paths
from premisagent.model.facts import size_in
from premisagent.store.collection.sidecars import SUFFIX

# Unlisted files whose names give no cause for suspicion are read up to here, smallest first.
_MOST_FILES = 2_000
_MOST_BYTES = 1 << 30
_MOST_NAMES = 500
_PIECE = re.compile(r" offset \d+-\d+$")


def find_renamed(
    located: list[Located], base: bytes, listed: Container[bytes], evidence: Evidence
) -> dict[bytes, bytes]:
    """Return where absent files are under other names. Raise if it is the list that was misread."""
    absent = [
        each
        for each in located
        if each.found.size is None and not evidence.is_recorded(each.found.path)
    ]
    if not absent:
        return {}
    if _PIECE.search(absent[0].claim.name):
        raise ManifestError(absent[0].claim.line, "it has digests of pieces, and not of files")
    none_there = len(absent) == len(located)
    sample = [each.claim for each in absent[:: 1 + len(absent) // _MOST_NAMES]]
    algorithms = {algorithm for each in absent for algorithm in each.claim.algorithms}
    by_value: dict[str, list[Located]] = {}
    for each in absent:
        by_value.setdefault(each.claim.value, []).append(each)
    renamed = {}
    absent_names = "\0".join(claim.name for claim in sample)
    for path, size in _candidates(base, listed, absent_names, evidence):
        name = os.fsdecode(paths.relative(path, base) or path)
        if "\n" in name or ("\r" in name and name.rstrip("\r") in absent_names):
            raise _misread(absent[0].claim, f"{name!r} is, whose line break a list may have lost")
        for value in evidence.digests(path, size, algorithms).values():
            for claim, found in by_value.get(value, ()):
                is_garbled = _is_part(name, claim.name) or _is_respelled(name, claim.name)
                if is_garbled or (none_there and size):
                    raise _misread(claim, f"{name} has its digest")
                if size:  # all empty files have the same digest
                    renamed[found.path] = path
        for claim in sample if none_there else ():
            if re.search(rf"(^|[\s*,;|]){re.escape(name)}($|[\s,;|])", _slashed(claim.name)):
                raise _misread(claim, f"{name} is")
    return renamed


def _misread(claim: Claim, but: str) -> ManifestError:
    return ManifestError(
        claim.line,
        f"{claim.name} is not there, but {but}, so the list seems to be misread, and nothing was "
        "recorded; check --root, or save it as UTF-8 with only digests and names",
    )


def _slashed(name: str) -> str:
    return name.replace("\\", "/")


def _is_part(name: str, listed: str) -> bool:
    """Tell whether a listed name is a file's with a column or a tag, or is a piece of it."""
    own, listed = _slashed(name).rpartition("/")[2], _slashed(listed)
    if listed.rpartition("/")[2] != own:
        return own in listed or _slashed(name).startswith(listed) or name.endswith(" " + listed)
    return listed.endswith(name) and not f"/{listed}".endswith("/" + name)


def _is_respelled(name: str, listed: str) -> bool:
    """Tell whether they differ as an unknown encoding or escaping would make them differ."""
    plain = {re.sub(r"%[0-9A-F]{2}|[^0-9A-Za-z]", "", each) for each in (name, listed)}
    return len(plain) == 1 or bool(re.search("[\udc80-\udcff\ufffd]", listed))


def _candidates(
    base: bytes, listed: Container[bytes], absent_names: str, evidence: Evidence
) -> Iterator[tuple[bytes, int]]:
    others: list[tuple[int, bytes]] = []
    for path, size in _files_below(base, evidence):
        if path in listed:
            continue
        if b"\n" in path or os.fsdecode(paths.split(path)[1]).rstrip("\r") in absent_names:
            yield path, size
        else:
            others.append((size, path))
            if len(others) > 2 * _MOST_FILES:
                others = sorted(others)[:_MOST_FILES]
    spent = 0
    for size, path in sorted(others)[:_MOST_FILES]:
        spent += size
        if spent <= _MOST_BYTES:
            yield path, size


def _files_below(base: bytes, evidence: Evidence) -> Iterator[tuple[bytes, int]]:
    collection, folders = evidence.collection, [base]
    while folders:
        evidence.check_stop()
        folder = folders.pop()
        with contextlib.suppress(OSError):  # which the run reports
            found = collection.storage.list(folder)
            below = (paths.join(folder, name) for name in found.folders)
            folders += (path for path in below if not collection.is_own_folder(path))
            for name, stamp in sorted(found.files.items()):
                if not name.endswith(SUFFIX):
                    yield paths.join(folder, name), size_in(stamp)
