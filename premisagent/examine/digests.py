"""Feed every digest algorithm from one reading of a file."""

import hashlib
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from queue import Queue
from threading import Thread
from typing import Protocol, Self

import xxhash
from blake3 import blake3

from premisagent.model.algorithms import Algorithm, Digests

_SMALLEST_THREADED = 8 << 20
_CHUNKS_AHEAD = 4


class _Hash(Protocol):
    def update(self, data: bytes, /) -> object: ...
    def hexdigest(self) -> str: ...


_XXHASHES: dict[Algorithm, Callable[[], _Hash]] = {
    Algorithm.XXH32: xxhash.xxh32,
    Algorithm.XXH64: xxhash.xxh64,
    Algorithm.XXH3: xxhash.xxh3_64,
    Algorithm.XXH128: xxhash.xxh3_128,
}


class _Checksum:
    """zlib's checksums behind hashlib's interface."""

    def __init__(self, function: Callable[[bytes, int], int], start: int) -> None:
        self._function, self._value = function, start

    def update(self, data: bytes, /) -> None:
        self._value = self._function(data, self._value)

    def hexdigest(self) -> str:
        return f"{self._value:08x}"


def _new(algorithm: Algorithm) -> _Hash:
    match algorithm:
        case Algorithm.CRC32:
            return _Checksum(zlib.crc32, 0)
        case Algorithm.ADLER32:
            return _Checksum(zlib.adler32, 1)
        case Algorithm.BLAKE2B_256:
            return hashlib.blake2b(digest_size=32, usedforsecurity=False)
        case Algorithm.BLAKE3:
            return blake3()
    if algorithm in _XXHASHES:
        return _XXHASHES[algorithm]()
    return hashlib.new(algorithm.replace("-", "_"), usedforsecurity=False)


class _HashThread:
    """A hash that runs on a core of its own, a few chunks behind the reading."""

    def __init__(self, inner: _Hash) -> None:
        self._inner = inner
        self._chunks: Queue[bytes] = Queue(_CHUNKS_AHEAD)
        self._failure: Exception | None = None
        self._thread = Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._chunks.put(b"")
        self._thread.join()
        if self._failure:  # or the digest of a part would pass for that of the whole
            raise self._failure

    def update(self, data: bytes, /) -> None:
        self._chunks.put(data)

    def _run(self) -> None:
        while chunk := self._chunks.get():
            try:
                self._inner.update(chunk)
            except Exception as error:
                self._failure = error


def digest(
    chunks: Iterable[bytes],
    size: int,
    algorithms: Iterable[Algorithm],
    each_chunk: Callable[[bytes], None],
) -> tuple[Digests, int]:
    """Return the digests and the number of bytes read, which is not `size` if the file changed."""
    hashes = {algorithm: _new(algorithm) for algorithm in algorithms}
    if size >= _SMALLEST_THREADED and len(hashes) > 1:
        with ExitStack() as threads:
            consumers = [_on_a_thread(each, threads) for each in hashes.values()]
            done = _feed(chunks, [*consumers, each_chunk])
    else:
        done = _feed(chunks, [*(each.update for each in hashes.values()), each_chunk])
    return {algorithm: each.hexdigest() for algorithm, each in hashes.items()}, done


def _on_a_thread(inner: _Hash, threads: ExitStack) -> Callable[[bytes], object]:
    try:
        return threads.enter_context(_HashThread(inner)).update
    except RuntimeError:  # the host allows no more threads
        return inner.update


def _feed(chunks: Iterable[bytes], consumers: list[Callable[[bytes], object]]) -> int:
    done = 0
    for chunk in chunks:
        for consume in consumers:
            consume(chunk)
        done += len(chunk)
    return done
