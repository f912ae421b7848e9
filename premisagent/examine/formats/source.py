"""Read a file at offsets that the file itself states, and so cannot be trusted."""

import io
import mmap
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple, cast

from premisagent.examine.formats.errors import CutShortError

STEPS = range(500_000)
"""For a walk from chunk to chunk. A file with more is not judged."""
TAIL = 128 << 10
LARGEST_SEARCHED = 32 << 20
"""A file of up to this size is in memory, so that going through all of it is cheap."""
PIECE = 1 << 20
"""How much is read or decompressed at a time."""
LARGEST_CONTENT = 64 << 20
"""How much is read of something embedded, such as a profile or Exif data."""


class Chunk(NamedTuple):
    """A named part of a file, such as a chunk of PNG or a box of MP4."""

    kind: bytes
    start: int
    """Of its content."""
    end: int
    """As stated, so it may lie beyond the end of the file."""

    @property
    def length(self) -> int:
        return self.end - self.start


class Source:
    """The bytes of a file, or of a part that has been read from one."""

    def __init__(self, content: BinaryIO | mmap.mmap | bytes) -> None:
        self.file = io.BytesIO(content) if isinstance(content, bytes) else cast(BinaryIO, content)
        self.file.seek(0, io.SEEK_END)
        self.size = self.file.tell()
        self.file.seek(0)

    def read(self, at: int, length: int) -> bytes:
        """Return as much of this range as there is."""
        if not 0 <= at < self.size or length <= 0:
            return b""
        self.file.seek(at)
        return self.file.read(min(length, self.size - at))

    def pieces(self, start: int, end: int) -> Iterator[bytes]:
        """Yield as much of this range as there is, a piece at a time."""
        for at in range(start, min(end, self.size), PIECE):
            yield self.read(at, min(PIECE, end - at))

    def content(self, chunk: Chunk | None, most: int = LARGEST_CONTENT) -> bytes:
        """Return the start of a chunk's content, or nothing if there is no chunk."""
        return self.read(chunk.start, min(chunk.length, most)) if chunk else b""

    def tail(self, length: int = TAIL) -> bytes:
        return self.read(max(0, self.size - length), length)

    def require(self, end: int) -> None:
        """Raise CutShortError if the file is shorter than this."""
        if end > self.size:
            raise CutShortError(f"it has {self.size:,} bytes, and should have at least {end:,}")

    def unpack(self, layout: str, at: int) -> tuple[Any, ...]:
        """Return the values at this place; raise CutShortError if they are not all there."""
        length = struct.calcsize(layout)
        self.require(at + length)
        return struct.unpack(layout, self.read(at, length))

    def number(self, layout: str, at: int) -> int:
        return int(self.unpack(layout, at)[0])

    def find_last(self, literal: bytes, before: int | None = None) -> int:
        """Return its last place, or -1, searching at most `LARGEST_SEARCHED` bytes."""
        end = self.size if before is None else before
        lowest, length = max(0, end - LARGEST_SEARCHED), 4096
        while True:
            start = max(lowest, end - length)
            if (at := self.read(start, end - start).rfind(literal)) >= 0:
                return start + at
            if start == lowest:
                return -1
            end, length = start + len(literal) - 1, PIECE
