"""Walk the blocks of a GIF file."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError, InvalidError
from premisagent.examine.formats.source import Chunk, Source


def frames(source: Source, *, allow_stray_bytes: bool) -> Iterator[tuple[int, int, Chunk]]:
    """Yield each frame's width, height and coded pixels, up to the end marker."""
    file = source.file
    file.seek(13 + _palette_length(source.number("B2x", 10)))
    while (kind := file.read(1)) != b";":
        if kind == b",":
            width, height, flags = struct.unpack("<4xHHB", file.read(9).ljust(9, b"\0"))
            start = file.seek(_palette_length(flags), 1)
            end = _skip_data(file)
            yield width, height, Chunk(kind, start, end)
            file.seek(end)
        elif kind == b"!":
            _skip_data(file)
        elif not kind:
            raise CutShortError(NO_END_MARKER)
        elif not allow_stray_bytes:
            raise InvalidError(f"the block at byte {file.tell() - 1:,} is of no known kind")


def _palette_length(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _skip_data(file: BinaryIO) -> int:
    """Go to the end of a block's data, and return where that is."""
    file.read(1)  # the size of a code, or the kind of extension
    while (length := file.read(1)) != b"\0":
        if not length:
            raise CutShortError(NO_END_MARKER)
        file.read(length[0])
    return file.tell()
