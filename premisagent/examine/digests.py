"""Feed every digest algorithm from one reading of a file."""

import contextlib
import hashlib
import os
import zlib
from collections.abc import Callable, Iterable
from typing import Protocol

from premisagent.model.algorithms import Algorithm, Digests

_CHUNK = 1 << 20
_DROP_EVERY = 64 << 20


class _Hash(Protocol):
    def update(self, data: bytes, /) -> None: ...
    def hexdigest(self) -> str: ...


class _Checksum:
    """zlib's checksums behind hashlib's interface."""

    def __init__(self, function: Callable[[bytes, int], int], start: int) -> None:
        self._function, self._value = function, start

    def update(self, data: bytes, /) -> None:
        self._value = self._function(data, self._value)

    def hexdigest(self) -> str:
        return f"{self._value:08x}"


def _new(algorithm: Algorithm) -> _Hash:
    if algorithm is Algorithm.CRC32:
        return _Checksum(zlib.crc32, 0)
    if algorithm is Algorithm.ADLER32:
        return _Checksum(zlib.adler32, 1)
    return hashlib.new(algorithm.replace("-", "_"), usedforsecurity=False)


def digest(
    descriptor: int,
    size: int,
    algorithms: Iterable[Algorithm],
    each_chunk: Callable[[bytes], None],
    *,
    uncached: bool = False,
) -> tuple[Digests, int]:
    """Return the digests and the number of bytes read, which is not `size` if the file changed."""
    hashes = {algorithm: _new(algorithm) for algorithm in algorithms}
    if uncached:
        _drop_cache(descriptor, 0)
    done = 0
    # Reading stops soon after `size`, or a file that grows fast enough would never end.
    while done <= size and (chunk := os.pread(descriptor, min(_CHUNK, size + 1 - done), done)):
        for each in hashes.values():
            each.update(chunk)
        each_chunk(chunk)
        done += len(chunk)
        if uncached and done % _DROP_EVERY == 0:
            _drop_cache(descriptor, done)
    if uncached:
        _drop_cache(descriptor, 0)
    return {algorithm: each.hexdigest() for algorithm, each in hashes.items()}, done


def _drop_cache(descriptor: int, length: int) -> None:
    with contextlib.suppress(OSError):  # advice that a file system need not take
        os.posix_fadvise(descriptor, 0, length, os.POSIX_FADV_DONTNEED)
