"""Check a PNG file's chunks, checksums and rows, holding none of the image in memory.

Pillow would hold all of it, skips the checksums of the image data, and has limits of its own on
profiles and text.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from premisagent.examine.formats.source import PIECE
from premisagent.examine.inspect.answers import InvalidError, read_exactly
from premisagent.examine.inspect.built_in.inflate import Inflater

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# For each colour type: its samples, and the depths that they may have.
_COLOURS = {0: (1, (1, 2, 4, 8, 16)), 2: (3, (8, 16)), 3: (1, (1, 2, 4, 8))}
_COLOURS |= {4: (2, (8, 16)), 6: (4, (8, 16))}
_WITH_PALETTE, _LAST_FILTER = 3, 4
# The first column and row of each pass, and the steps to the next.
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2))
_PASSES = {0: ((0, 0, 1, 1),), 1: (*_ADAM7, (0, 1, 1, 2))}


def validate(file: BinaryIO) -> list[str]:
    if read_exactly(file, 8, "its signature") != _SIGNATURE:
        raise InvalidError("it does not start with PNG's signature")
    name, length = _chunk_header(file)
    if (name, length) != ("IHDR", 13):
        raise InvalidError("it does not start with a header chunk")
    rows, seen = _Rows(b"".join(_content(file, name, length))), {name}
    pixels = Inflater("its image data")
    while name != "IEND":
        previous, (name, length) = name, _chunk_header(file)
        for piece in _content(file, name, length):
            for inflated in pixels.feed(piece) if name == "IDAT" else ():
                rows.take(inflated)
        if name == "IDAT" and name in seen and previous != name:
            raise InvalidError("other chunks come between those of its image data")
        if name == "IDAT" and rows.needs_palette and "PLTE" not in seen:
            raise InvalidError("it has no palette before its image data")
        if name[0].isupper() and name not in ("PLTE", "IDAT", "IEND"):
            raise InvalidError(f"it has a critical chunk, {name}, that does not belong there")
        seen.add(name)
    if not (pixels.ended and rows.complete):
        raise InvalidError("its image data ends too early")
    return ["other data follows its end marker"] if file.read(1) else []


def _chunk_header(file: BinaryIO) -> tuple[str, int]:
    header = file.read(8)
    if len(header) < 8:
        raise InvalidError("it is cut short: it has no end marker")
    if not header[4:].isalpha():
        raise InvalidError(f"the chunk at byte {file.tell() - 8:,} has no name")
    return header[4:].decode(), int.from_bytes(header[:4])


def _content(file: BinaryIO, name: str, length: int) -> Iterator[bytes]:
    start, checksum = file.tell() - 8, zlib.crc32(name.encode())
    while length:
        piece = read_exactly(file, min(length, PIECE), f"its {name} chunk")
        checksum, length = zlib.crc32(piece, checksum), length - len(piece)
        if length:
            yield piece
        else:  # a wrong checksum explains more than what a decoder makes of the bytes
            break
    else:
        piece = b""
    if int.from_bytes(read_exactly(file, 4, f"its {name} chunk")) != checksum:
        raise InvalidError(f"the {name} chunk at byte {start:,} does not match its checksum")
    yield piece


class _Rows:
    """Follows the decompressed data, in which each row starts with the number of its filter."""

    def __init__(self, header: bytes) -> None:
        width, height, depth, colour, packing, filtering, interlace = struct.unpack(">II5B", header)
        samples, depths = _COLOURS.get(colour, (0, ()))
        sized = 0 < width < 1 << 31 and 0 < height < 1 << 31
        if not sized or depth not in depths or packing or filtering or interlace not in _PASSES:
            raise InvalidError("its header has values that PNG does not allow")
        self.needs_palette = colour == _WITH_PALETTE
        self._passes: list[tuple[int, int]] = []
        """The length of a row, and of all rows, in each pass that is still to come."""
        for left, top, across, down in _PASSES[interlace]:
            columns, rows = len(range(left, width, across)), len(range(top, height, down))
            if columns and rows:
                row = 1 + (columns * samples * depth + 7) // 8
                self._passes.append((row, row * rows))
        self._done = 0

    @property
    def complete(self) -> bool:
        return not self._passes

    def take(self, data: bytes) -> None:
        while data:
            if not self._passes:
                raise InvalidError("it has more image data than its width and height allow")
            row, total = self._passes[0]
            part, data = data[: total - self._done], data[total - self._done :]
            if max(part[-self._done % row :: row], default=0) > _LAST_FILTER:
                raise InvalidError("a row of its image data names a filter that does not exist")
            self._done += len(part)
            if self._done == total:
                self._done = 0
                del self._passes[0]
