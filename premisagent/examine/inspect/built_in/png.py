"""Check a PNG file's chunks, checksums and rows, holding none of the image in memory.

Pillow would hold all of it, skips the checksums of the image data, and has limits of its own on
profiles and text.
"""

import struct

from premisagent.examine.formats import png
from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.built_in.inflate import Inflater

# For each colour type: its samples, and the depths that they may have.
_COLOURS = {0: (1, (1, 2, 4, 8, 16)), 2: (3, (8, 16)), 3: (1, (1, 2, 4, 8))}
_COLOURS |= {4: (2, (8, 16)), 6: (4, (8, 16))}
_WITH_PALETTE, _LAST_FILTER = 3, 4
# The first column and row of each pass, and the steps to the next.
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2))
_PASSES = {0: ((0, 0, 1, 1),), 1: (*_ADAM7, (0, 1, 1, 2))}


def validate(source: Source) -> list[str]:
    chunks = png.chunks(source, checksums="at once")  # which explains more than a decoder would
    chunk = next(chunks)
    if (chunk.kind, chunk.length) != (b"IHDR", 13):
        raise InvalidError("it does not start with a header chunk")
    rows, pixels = _Rows(source.content(chunk)), Inflater("its image data")
    seen, previous = set[bytes](), chunk.kind
    for chunk in chunks:
        if chunk.kind == b"IDAT":
            if b"IDAT" in seen and previous != b"IDAT":
                raise InvalidError("other chunks come between those of its image data")
            if rows.needs_palette and b"PLTE" not in seen:
                raise InvalidError("it has no palette before its image data")
            for piece in source.pieces(chunk.start, chunk.end):
                for inflated in pixels.feed(piece):
                    rows.take(inflated)
        elif chunk.kind[:1].isupper() and chunk.kind not in (b"PLTE", b"IEND"):
            name = chunk.kind.decode()
            raise InvalidError(f"it has a critical chunk, {name}, that does not belong there")
        seen.add(previous := chunk.kind)
    if not (pixels.ended and rows.complete):
        raise InvalidError("its image data ends too early")
    return ["other data follows its end marker"] if chunk.end + 4 < source.size else []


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
