"""Read the directories of TIFF and Exif, and of each tag no more than is asked for."""

import struct

from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source

# By type: the layout of one value. Text and unspecified data are bytes.
_LAYOUTS = dict(
    zip(
        (*range(1, 14), 16, 17, 18),
        ("B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I", "Q", "q", "Q"),
        strict=True,
    )
)
_WIDTHS = {kind: struct.calcsize("<" + layout) for kind, layout in _LAYOUTS.items()}
_MOST_TAGS = 4096
_MOST_VALUES = 1 << 22


class Directories:
    """One TIFF structure, whose offsets count from the start of `source`."""

    def __init__(self, source: Source) -> None:
        mark = source.read(0, 4)
        if mark[:2] not in (b"II", b"MM"):
            raise FormatError("its header is damaged")
        self.source, self.order = source, "<" if mark[:2] == b"II" else ">"
        self.offset = "Q" if b"+" in mark[2:] else "I"
        self.first = source.number(self.order + self.offset, 8 if self.offset == "Q" else 4)
        self._allowance = 4 * source.size + (1 << 20)

    def at(self, place: int) -> "Directory":
        return Directory(self, place)

    def read(self, at: int, length: int) -> bytes:
        """Directories that all point at the same long table would take for ever."""
        self.source.require(at + length)
        self._allowance -= length
        if self._allowance < 0:
            raise FormatError("its directories overlap, so it is damaged")
        return self.source.read(at, length)


class Directory:
    def __init__(self, tiff: Directories, at: int) -> None:
        self._tiff, order, offset = tiff, tiff.order, tiff.offset
        width = struct.calcsize(order + offset)
        count = tiff.source.number(order + ("Q" if width == 8 else "H"), at)
        if count > _MOST_TAGS:
            raise FormatError("an image directory is damaged")
        at += 8 if width == 8 else 2
        table = tiff.read(at, count * (4 + 2 * width))
        self._tags: dict[int, tuple[int, int, int]] = {}
        self.end = 0
        """Where the last of its values ends."""
        for tag, kind, many, place in struct.iter_unpack(f"{order}HH{offset}{offset}", table):
            at += 4 + 2 * width
            if kind in _WIDTHS:
                length = many * _WIDTHS[kind]
                place = place if length > width else at - width
                self._tags.setdefault(tag, (kind, many, place))
                self.end = max(self.end, place + length)
        self.end = max(self.end, at + width)
        self.next = int.from_bytes(tiff.source.read(at, width), "little" if order == "<" else "big")

    def __contains__(self, tag: int) -> bool:
        return tag in self._tags

    def data(self, tag: int, most: int) -> bytes:
        """Return nothing for a value that is not there."""
        kind, many, at = self._tags.get(tag, (1, 0, 0))
        length = min(many, most) * _WIDTHS[kind]
        return self._tiff.read(at, length) if at + length <= self._tiff.source.size else b""

    def text(self, tag: int) -> str:
        data = self.data(tag, 1024).partition(b"\0")[0]
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    def numbers(self, tag: int, most: int = _MOST_VALUES) -> tuple[int, ...]:
        kind = self._tags.get(tag, (2,))[0]
        if kind not in (1, 3, 4, 8, 9, 13, 16, 17, 18):
            return ()
        data = self.data(tag, most)
        layout = f"{self._tiff.order}{len(data) // _WIDTHS[kind]}{_LAYOUTS[kind].upper()}"
        return struct.unpack(layout, data)

    def number(self, tag: int, default: int = 0) -> int:
        return (*self.numbers(tag, 1), default)[0]

    def fraction(self, tag: int) -> float:
        if not (data := self.data(tag, 1)):
            return 0
        above, below = (*struct.unpack(self._tiff.order + _LAYOUTS[self._tags[tag][0]], data), 1)[
            :2
        ]
        return float(above / below) if below else 0
