"""Recognise BagIt bags and OCFL objects, which an extra file would make invalid."""

import re
from collections.abc import Container
from contextlib import closing

from premisagent.model.paths import join
from premisagent.storage.interface import Storage
from premisagent.store.collection.no_writing_in_ocfl import DECLARATIONS as _OCFL

_MANIFESTS = tuple(b"manifest-%s.txt" % name for name in (b"md5", b"sha1", b"sha256", b"sha512"))
DECLARATIONS = (b"bagit.txt", *_MANIFESTS, *_OCFL)
_MARKERS = (b"data", *DECLARATIONS)
INVENTORY = re.compile(rb"(tag)?manifest-.*\.txt|inventory\.json")


def markers_in(storage: Storage, folder: bytes) -> set[bytes]:
    """Return the names in a folder that the tests below look for, without listing it."""
    if not storage.capabilities.errors_are_per_file:  # a passing one must not make a bag a folder
        return set(storage.list(folder, _MARKERS).names)
    try:
        return {name for name in _MARKERS if storage.stat(join(folder, name))}
    except OSError:  # a folder that cannot be searched is reported by whoever needs its files
        return set()


def is_bag(names: Container[bytes]) -> bool:
    # A bag that lacks its declaration may be still arriving, or about to be mended.
    return b"bagit.txt" in names or (b"data" in names and any(m in names for m in _MANIFESTS))


def is_ocfl(names: Container[bytes]) -> bool:
    return any(name in names for name in _OCFL)


def is_package(names: Container[bytes]) -> bool:
    return is_bag(names) or is_ocfl(names)


def lists_sidecars(storage: Storage, package: bytes, suffix: bytes) -> bool:
    """Tell whether a package counts sidecars among its content."""
    for name in filter(INVENTORY.fullmatch, storage.names(package)):
        with closing(storage.open(join(package, name))) as file:
            text = b""
            for chunk in file.chunks(file.stat(), uncached=False, keep=lambda: False):
                text = text[-len(suffix) :] + chunk.replace(b"\0", b"")  # it may be UTF-16
                if suffix in text:
                    return True
    return False
