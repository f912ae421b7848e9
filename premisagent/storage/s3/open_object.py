"""Download one version of an object as a stream, which is resumed where it breaks."""

import contextlib
import errno
import time
from collections.abc import Callable, Iterator
from typing import Any

from premisagent.model.facts import Stat
from premisagent.storage.interface import OutageError
from premisagent.storage.s3 import failures
from premisagent.storage.s3.bucket import Bucket
from premisagent.storage.s3.spool import Spool
from premisagent.storage.sleep import sleep

_CHUNK = 1 << 20
_PAUSES = (0.0, 0.1, 0.5)
"""Before each further try of a stream that broke without having given a byte."""
_AT_ONCE = 0.5
"""Seconds. An object of one chunk that arrived within them is not asked about again."""


def requests_to_read(size: int) -> int:
    return 1 + (size > _CHUNK)


class OpenObject:
    """Each later request is for the version that the first one got, or it gives nothing."""

    def __init__(self, bucket: Bucket, key: str) -> None:
        self._bucket, self._key = bucket, key
        answer = bucket.get(key)
        self._body: Any = answer["Body"]
        self._position = 0
        self._spool: Spool | None = None
        self._is_replaced = self._may_be_replaced = False
        self._failure: OSError | None = None
        try:
            if "ContentLength" not in answer:
                raise failures.not_understood("gave no size for an object")
            self._stat = bucket.stat_of(key, answer, answer["ContentLength"])
        except OSError:
            self._hang_up()
            raise
        self._end = self._stat.size
        """Of the range that the body has."""
        self.may_be_folder = not (self._stat.size or answer.get("ETag", "").strip('"'))
        if not self._stat.size:
            with contextlib.suppress(Exception):  # which only gives the connection back
                self._body.read()
            self._hang_up()
        self._if_same = {"IfMatch": answer["ETag"]} if answer.get("ETag") else {}

    def stat(self) -> Stat:
        """Also raise what a read has raised, which whoever was parsing may have swallowed."""
        if self._failure:
            raise self._failure
        if self._may_be_replaced and not self._is_replaced:
            self._may_be_replaced = False
            now = self._bucket.head(self._key)
            self._is_replaced = now is None or not self._is_same(now, now.get("ContentLength", -1))
        return self._stat._replace(ctime=0) if self._is_replaced else self._stat

    def read(self, count: int, offset: int) -> bytes:
        if count <= 0 or offset >= self._stat.size:
            return b""
        try:
            return self._read(count, offset, until=min(offset + count, self._stat.size))
        except failures.ReplacedError:
            raise
        except OSError as error:
            self._failure = error
            raise

    def will_read(self, stat: Stat, *, uncached: bool) -> None:
        pass

    def will_seek(self) -> None:
        self._spool = self._spool or Spool(self._stat.size)

    def chunks(self, stat: Stat, *, uncached: bool, keep: Callable[[], bool]) -> Iterator[bytes]:
        done, size, started = 0, self._stat.size, time.monotonic()
        while done < size:
            try:
                chunk = self._read(_CHUNK, done, until=size)
            except failures.ReplacedError:
                return
            if done + len(chunk) == size:
                self._may_be_replaced = done > 0 or time.monotonic() - started > _AT_ONCE
            if self._spool:
                self._spool.write(chunk, done)
            done += len(chunk)
            yield chunk

    def fileno(self) -> int:
        if self._spool is None:
            self.will_seek()
            if sum(map(len, self.chunks(self._stat, uncached=True, keep=bool))) < self._stat.size:
                raise failures.ReplacedError
        assert self._spool is not None
        return self._spool.fileno()

    def has_only_ends(self) -> bool:
        return self._spool is not None and self._spool.has_only_ends

    def close(self) -> None:
        self._hang_up()
        if self._spool:
            self._spool.close()

    def _read(self, count: int, offset: int, *, until: int) -> bytes:
        """Return at least one byte. A request that has to be made is for all up to `until`."""
        why = "it ended early"
        for pause in (None, *_PAUSES):
            if pause:
                sleep(pause)
            if self._body is None or self._position != offset:
                self._request(offset, until)
            try:
                chunk: bytes = self._body.read(min(count, self._end - offset))
            except Exception as error:  # botocore wraps some of urllib3's errors, and not others
                chunk, why = b"", "it stalled" if "Timeout" in type(error).__name__ else why
            self._position += len(chunk)
            if not chunk or self._position == self._end:
                self._hang_up()
            if chunk:
                return chunk
        tries = len(_PAUSES) + 1
        raise OutageError(errno.EIO, f"the download failed {tries} times at byte {offset:,}: {why}")

    def _request(self, start: int, end: int) -> None:
        self._hang_up()
        try:
            answer = self._bucket.get_part(
                self._key, Range=f"bytes={start}-{end - 1}", **self._if_same
            )
        except (failures.ReplacedError, FileNotFoundError):
            self._is_replaced = True
            raise failures.ReplacedError from None
        self._body, self._position, self._end = answer["Body"], start, end
        # Not every server heeds a condition, or a range.
        whole = f"bytes 0-{answer.get('ContentLength', 0) - 1}/{answer.get('ContentLength')}"
        given, _, size = answer.get("ContentRange", whole).partition("/")
        if size.isdecimal() and not self._is_same(answer, int(size)):
            self._hang_up()
            self._is_replaced = True
            raise failures.ReplacedError
        if given != f"bytes {start}-{end - 1}":
            self._hang_up()
            raise failures.not_understood("sent another range than was asked for")

    def _is_same(self, headers: dict[str, Any], size: int) -> bool:
        now = self._bucket.stat_of(self._key, headers, size)
        return (now.stamp, now.version) == (self._stat.stamp, self._stat.version)

    def _hang_up(self) -> None:
        """A body that has been read to its end has already given its connection back."""
        if self._body is not None:
            self._body.close()
            self._body = None
