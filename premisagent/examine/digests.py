"""Feed every digest algorithm from one reading of a file."""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from queue import Queue
from threading import Thread
from typing import Protocol

import xxhash
from blake3 import blake3

from premisagent.model.algorithms import Algorithm, Digests

_SMALLEST_THREADED = 8 << 20
_CHUNKS_AHEAD = 4


class _Hash(Protocol):
    def update(self, data: bytes, /) -> object: ...
    def hexdigest(self) -> str: ...


class _Checksum:
    """zlib's checksums behind hashlib's interface."""

    def __init__(self, function: Callable[[bytes, int], int], start: int) -> None:
        self._function, self._value = function, start

    def update(self, data: bytes, /) -> None:
        self._value = self._function(data, self._value)

    def hexdigest(self) -> str:
        return f"{self._value:08x}"


_CONSTRUCTORS: dict[Algorithm, Callable[[], _Hash]] = {
    Algorithm.CRC32: lambda: _Checksum(zlib.crc32, 0),
    Algorithm.ADLER32: lambda: _Checksum(zlib.adler32, 1),
    Algorithm.BLAKE2B_256: lambda: hashlib.blake2b(digest_size=32, usedforsecurity=False),
    Algorithm.BLAKE3: blake3,
    Algorithm.XXH32: xxhash.xxh32,
    Algorithm.XXH64: xxhash.xxh64,
    Algorithm.XXH3: xxhash.xxh3_64,
    Algorithm.XXH128: xxhash.xxh3_128,
}


def _new(algorithm: Algorithm) -> _Hash:
    if algorithm in _CONSTRUCTORS:
        return _CONSTRUCTORS[algorithm]()
    return hashlib.new(algorithm.replace("-", "_"), usedforsecurity=False)


@contextmanager
def _on_a_thread(inner: _Hash) -> Iterator[Callable[[bytes], object]]:
    """Yield what feeds a hash that runs on a core of its own, a few chunks behind the reading."""
    chunks: Queue[bytes] = Queue(_CHUNKS_AHEAD)
    failure: Exception | None = None

    def run() -> None:
        nonlocal failure
        while chunk := chunks.get():
            try:
                inner.update(chunk)
            except Exception as error:
                failure = error

    thread = Thread(target=run, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # the host allows no more threads
        yield inner.update
        return
    try:
        yield chunks.put
    finally:
        chunks.put(b"")
        thread.join()
        if failure:  # or the digest of a part would pass for that of the whole
            raise failure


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
            consumers = [threads.enter_context(_on_a_thread(each)) for each in hashes.values()]
            done = _feed(chunks, [*consumers, each_chunk])
    else:
        done = _feed(chunks, [*(each.update for each in hashes.values()), each_chunk])
    return {algorithm: each.hexdigest() for algorithm, each in hashes.items()}, done


def _feed(chunks: Iterable[bytes], consumers: list[Callable[[bytes], object]]) -> int:
    done = 0
    for chunk in chunks:
        for consume in consumers:
            consume(chunk)
        done += len(chunk)
    return done
