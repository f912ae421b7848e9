"""Where a file's sidecar goes, and reading what is there."""

import contextlib
import hashlib
import os
import stat
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote_from_bytes

from premisagent.model import bucket_paths, paths
from premisagent.model.errors import BadRecordError
from premisagent.model.facts import Access, stamp_of
from premisagent.model.quantities import size_in_words
from premisagent.model.record import Record
from premisagent.rdf.sidecar.read import from_turtle
from premisagent.storage.choose_storage import capabilities_at, storage_at
from premisagent.storage.interface import read_open_file
from premisagent.storage.local import durable, no_follow

SUFFIX = b".premis.ttl"
TEMPORARY = durable.TEMPORARY
LARGEST = 128_000_000
SECOND_PREFIX = b"_._"
_NAME_MAX = 255
_TOO_LARGE = f"it is larger than the limit of {size_in_words(LARGEST)}"
_APPLE_DOUBLE = b"\x00\x05\x16\x07"


def sidecar_name(name: bytes) -> bytes:
    if len(name) + len(SUFFIX) <= _NAME_MAX:
        return name + SUFFIX
    cut = 200
    while cut > 196 and name[cut] & 0xC0 == 0x80:  # not in the middle of a UTF-8 character
        cut -= 1
    return b"%s~%s%s" % (name[:cut], hashlib.sha256(name).hexdigest()[:32].encode(), SUFFIX)


def second_sidecar_name(name: bytes) -> bytes:
    """Return that for `._NAME`, where a Mac's companion of `NAME`'s sidecar has the usual one."""
    return sidecar_name(b"_" + name)


class Place(NamedTuple):
    """A sidecar's path below a base folder, which is the root or a tree that mirrors it."""

    base: bytes
    path: bytes

    @property
    def absolute(self) -> bytes:
        return paths.absolute(self.base, self.path)

    @property
    def uri(self) -> str:
        if bucket_paths.is_bucket(self.base):
            return bucket_paths.uri_of(self.absolute)
        return "file://" + quote_from_bytes(self.absolute)

    @property
    def stamp(self) -> str | None:
        """That of whatever is there. Raises OSError."""
        found = no_follow.look(*self)
        return stamp_of(found) if found else None

    def parse(self, data: bytes) -> Record:
        return from_turtle(data, self.uri)


@dataclass(frozen=True, slots=True)
class Sidecar:
    """Whatever occupies a sidecar's place."""

    stamp: str
    access: Access
    data: bytes
    fault: str = ""
    """Why it is no record of the file, whatever its data."""
    is_shared: bool = False
    """The fault is that it is another file's."""

    @property
    def is_mac_companion(self) -> bool:
        return self.data.startswith(_APPLE_DOUBLE)


def read_sidecar(place: Place) -> Sidecar | None:
    """Return None if the place is free. Raises OSError."""
    if not capabilities_at(place.base).is_mounted:
        return _download(place)
    found = no_follow.look(*place)
    if found is None:
        return None
    if not stat.S_ISREG(found.st_mode):
        kind = "a symbolic link" if stat.S_ISLNK(found.st_mode) else "not a regular file"
        return Sidecar(stamp_of(found), Access.of(found), b"", f"it is {kind}")
    if found.st_size > LARGEST:
        return Sidecar(stamp_of(found), Access.of(found), b"", _TOO_LARGE)
    with os.fdopen(no_follow.open_file(*place), "rb", buffering=0) as file:
        return Sidecar(stamp_of(found), Access.of(found), file.readall())


def _download(place: Place) -> Sidecar | None:
    try:
        with contextlib.closing(storage_at(place.base).open(place.path)) as file:
            found = file.stat()
            if found.size > LARGEST:
                return Sidecar(found.stamp, found.access, b"", _TOO_LARGE)
            return Sidecar(found.stamp, found.access, read_open_file(file, found.size))
    except FileNotFoundError:
        return None


def parse_sidecar(place: Place, sidecar: Sidecar) -> Record:
    if sidecar.fault:
        raise BadRecordError(sidecar.fault)
    return place.parse(sidecar.data)


def record_at(place: Place) -> Record | None:
    """Return what the sidecar there says; None if there is none, or it is of no use."""
    with contextlib.suppress(OSError, BadRecordError):
        if sidecar := read_sidecar(place):
            return parse_sidecar(place, sidecar)
    return None


def first_sidecar(base: bytes) -> Place | None:
    folders = [b""]
    while folders:
        folder = folders.pop()
        with contextlib.suppress(OSError), os.scandir(paths.absolute(base, folder)) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    folders.append(paths.join(folder, entry.name))
                elif entry.name.endswith(SUFFIX) and not entry.name.startswith(b"._"):
                    return Place(base, paths.join(folder, entry.name))
    return None


def private_access(state: bytes) -> Access:
    """Return the access for the sidecar of a file that is not there to say who may read it."""
    with contextlib.suppress(OSError):
        if os.geteuid() == 0:
            return Access.of(os.stat(state))._replace(mode=0o600, acl=b"")
    return Access(0o600, os.getuid(), os.getgid(), b"")
