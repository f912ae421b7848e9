"""The storage interface over a prefix in a bucket. All that is no download comes from listings."""

import errno
import os
from collections.abc import Iterator
from itertools import islice

from premisagent.model import bucket_paths, paths
from premisagent.model.facts import Kind, Stat
from premisagent.storage.capabilities import OBJECT_STORE, Capabilities
from premisagent.storage.interface import Listing, OutageError, has_file
from premisagent.storage.s3.bucket import Answer, Bucket
from premisagent.storage.s3.open_object import OpenObject, requests_to_read

_LONGEST_KEY, _LONGEST_FOLDER = 1024, 255
_CURE = "no sidecar can have such a path, so copy it to another key"
_Item = tuple[bytes, Stat | None]
"""A name, and its object's stat; None for a folder."""


class BucketStorage:
    """A name may be both an object's and a folder's. A listing has both, and a stat the object."""

    capabilities: Capabilities = OBJECT_STORE

    def __init__(self, root: bytes) -> None:
        name, self._top = bucket_paths.bucket_and_path(root)
        self._bucket = Bucket(os.fsdecode(name))

    def list(self, folder: bytes, only: tuple[bytes, ...] | None = None) -> Listing:
        listing = Listing()
        for name, found in self._named(folder, only) if only else self._items(folder):
            if b"\0" in name:
                listing.errors[name] = OSError(errno.EINVAL, f"its key has a NUL; {_CURE}")
            elif found is None and len(name) > _LONGEST_FOLDER:
                why = f"its name has over {_LONGEST_FOLDER} bytes; {_CURE}"
                listing.errors[name] = OSError(errno.ENAMETOOLONG, why)
            elif found is None:
                listing.others[name] = Kind.FOLDER
            else:
                listing.files[name] = found.stamp
                if found.is_stub and not (only and self._is_restored(paths.join(folder, name))):
                    listing.archived.add(name)
        return listing

    def names(self, folder: bytes) -> set[bytes]:
        return {name for name, _ in self._items(folder)}

    def stat(self, path: bytes) -> Stat | None:
        """The root is there if its bucket can be listed. If not, raise OutageError."""
        if not path:
            prefix = self._prefix(b"") or ""
            try:
                next(self._bucket.pages(prefix, size=1))
            except OSError as error:
                raise OutageError(error.errno, error.strerror) from None
            return self._bucket.folder(prefix)
        folder, name = paths.split(path)
        as_folder = None
        for listed, found in self._items(folder, bucket_paths.key_of(name)):
            if listed == name and found:
                return found
            if listed == name:
                as_folder = self._bucket.folder(self._prefix(path) or "")
        return as_folder

    def has_objects(self) -> bool:
        prefix = self._prefix(b"")
        pages = () if prefix is None else self._bucket.pages(prefix, size=2)
        return any(page.get("Contents") or page.get("CommonPrefixes") for page in pages)

    def open(self, path: bytes) -> OpenObject:
        if not (key := path and self._key(path)):
            raise FileNotFoundError(errno.ENOENT, "no object can have that key")
        file = OpenObject(self._bucket, key)
        # SeaweedFS gives a folder as an empty object without an ETag.
        if file.may_be_folder and not has_file(self, path):
            raise FileNotFoundError(errno.ENOENT, "it is a folder")
        return file

    def born(self, path: bytes) -> int | None:
        return None

    def has_writer(self, path: bytes) -> bool:
        return False

    def keeps_inodes(self) -> bool:
        return False

    def is_remote(self) -> bool:
        return True

    def mount_points(self) -> set[bytes]:
        return set()

    def requests_made(self) -> int:
        return self._bucket.requests

    def requests_to_read(self, size: int) -> int:
        return requests_to_read(size)

    def _key(self, path: bytes) -> str | None:
        return _as_key(bucket_paths.key_of(paths.join(self._top, path)))

    def _prefix(self, folder: bytes, start: bytes = b"") -> str | None:
        whole = paths.join(self._top, folder) if folder else self._top
        return _as_key(bucket_paths.key_of(whole) + b"/" + start if whole else start)

    def _pages(self, folder: bytes, start: bytes) -> Iterator[Answer]:
        prefix = self._prefix(folder, start)
        return iter(()) if prefix is None else self._bucket.pages(prefix)

    def _items(self, folder: bytes, start: bytes = b"") -> Iterator[_Item]:
        """Yield what is in a folder, if its part of the key begins with `start`."""
        for page in self._pages(folder, start):
            yield from self._in_page(folder, page)

    def _in_page(self, folder: bytes, page: Answer) -> Iterator[_Item]:
        prefix = self._prefix(folder) or ""
        for item in page.get("Contents", ()):
            key = item["Key"]
            # An empty object whose key ends in a slash only marks a folder.
            if key.startswith(prefix) and (key != prefix or item.get("Size")):
                yield _name(key[len(prefix) :]), self._bucket.stat_of(key, item)
        for item in page.get("CommonPrefixes", ()):
            if (below := item["Prefix"]).startswith(prefix) and below != prefix:
                yield _name(below[len(prefix) : -1]), None

    def _named(self, folder: bytes, only: tuple[bytes, ...]) -> Iterator[_Item]:
        """One request will do, unless the names have many others among them."""
        parts = sorted(map(bucket_paths.key_of, only), key=len)
        shared = parts[0] if all(each.startswith(parts[0]) for each in parts) else b""
        for page in islice(self._pages(folder, shared), 1):
            if not page["IsTruncated"]:
                yield from (each for each in self._in_page(folder, page) if each[0] in only)
                return
        for part in parts:
            name = bucket_paths.name_of(part)
            yield from (each for each in self._items(folder, part) if each[0] == name)

    def _is_restored(self, path: bytes) -> bool:
        """Not every server's listing says so."""
        key = self._key(path) or ""
        headers = self._bucket.head(key)
        return headers is not None and not self._bucket.stat_of(key, headers, 0).is_stub


def _name(part: str) -> bytes:
    return bucket_paths.name_of(part.encode())


def _as_key(raw: bytes) -> str | None:
    try:
        return raw.decode() if len(raw) <= _LONGEST_KEY else None
    except UnicodeDecodeError:
        return None
