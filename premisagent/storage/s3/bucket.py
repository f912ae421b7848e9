"""The three requests that are made of a bucket, and the stat that their answers stand for."""

import hashlib
import os
import stat
from collections.abc import Iterator
from typing import Any

from premisagent.model.facts import Access, Kind, Stat
from premisagent.model.times import SECOND
from premisagent.storage.s3 import failures
from premisagent.storage.s3.client import client

PAGE = 1000
_ARCHIVES = ("GLACIER", "DEEP_ARCHIVE")
_PRIVATE = Access(stat.S_IFREG | 0o600, os.getuid(), os.getgid(), b"")
"""Who may read an object is a matter of policies, which no mode could follow."""
Answer = dict[str, Any]


class Bucket:
    """All methods raise OSError."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.requests = 0

    def pages(self, prefix: str, size: int | None = None) -> Iterator[Answer]:
        """List what begins with `prefix`, up to the next slash. An end that is in doubt raises."""
        further: dict[str, str] = {}
        while True:
            try:
                page = self._call(
                    "list_objects_v2",
                    Prefix=prefix,
                    Delimiter="/",
                    MaxKeys=size or PAGE,
                    OptionalObjectAttributes=["RestoreStatus"],
                    **further,
                )
            except FileNotFoundError:
                raise failures.not_understood("took a listing for an object") from None
            # botocore takes any well-formed page, such as a proxy's, for an empty listing.
            if "IsTruncated" not in page or "Name" not in page:
                raise failures.not_understood("sent something that is no listing")
            token = page.get("NextContinuationToken")
            if page["IsTruncated"] and token in (None, "", further.get("ContinuationToken")):
                raise failures.not_understood("broke off a listing")
            yield page
            if not page["IsTruncated"]:
                return
            further = {"ContinuationToken": str(token)}

    def get(self, key: str) -> Answer:
        self.requests += 1
        return client().download(self._name, key)

    def get_part(self, key: str, **conditions: str) -> Answer:
        return self._call("get_object", Key=key, **conditions)

    def head(self, key: str) -> Answer | None:
        """Return None if the answer is 404, which for want of a body may mean several things."""
        try:
            return self._call("head_object", Key=key)
        except (FileNotFoundError, failures.NotFoundError):
            return None

    def _call(self, operation: str, **parameters: object) -> Answer:
        self.requests += 1
        return client().call(operation, Bucket=self._name, **parameters)

    def stat_of(self, key: str, answer: Answer, size: int | None = None) -> Stat:
        """`answer` is an item of a listing, or else the headers of an object of this `size`.

        The inode and the ctime are digests of the service, the bucket, the key and the ETag. So a
        stamp changes with each upload, and a check counts only for the bucket that was read.
        """
        try:
            size = int(answer["Size"]) if size is None else size
            mtime = int(answer["LastModified"].timestamp()) * SECOND  # headers have no fractions
        except (KeyError, AttributeError):
            raise failures.not_understood("gave no size or time for an object") from None
        etag = answer.get("ETag", "").removeprefix("W/").strip('"')
        inode, ctime = self._numbers(key, etag, mtime)
        version = answer.get("VersionId", "")
        version = "" if version == "null" else version
        return Stat(Kind.FILE, inode, size, mtime, ctime, _PRIVATE, _is_archived(answer), version)

    def folder(self, prefix: str) -> Stat:
        access = _PRIVATE._replace(mode=stat.S_IFDIR | 0o700)
        return Stat(Kind.FOLDER, self._numbers(prefix)[0], 0, 0, 0, access)

    def _numbers(self, *about: object) -> tuple[int, int]:
        """The second is too small to be a recent time: an object is whole once it is there."""
        text = ascii((client().service, self._name, *about))
        digest = hashlib.blake2b(text.encode(), digest_size=14).digest()
        return int.from_bytes(digest[:7]), int.from_bytes(digest[7:])


def _is_archived(answer: Answer) -> bool:
    """Tell whether an object could not be read without a restore."""
    if answer.get("StorageClass") not in _ARCHIVES and not answer.get("ArchiveStatus"):
        return False
    is_restored = answer.get("RestoreStatus", {}).get("IsRestoreInProgress") is False
    return not (is_restored or 'ongoing-request="false"' in answer.get("Restore", ""))
