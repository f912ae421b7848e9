"""Walk the directories of TIFF, BigTIFF and Exif, reading of each tag only what is asked for."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from operator import add

from premisagent.examine.formats.errors import FormatError, InvalidError
from premisagent.examine.formats.source import Source

# By type: the layout of one value. Text and unspecified data are bytes.
_LAYOUTS = {1: "B", 2: "B", 3: "H", 4: "I", 5: "II", 6: "b", 7: "B", 8: "h", 9: "i", 10: "ii"}
_LAYOUTS |= {11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q"}
_WHOLE_NUMBERS = {kind: _LAYOUTS[kind].upper() for kind in (1, 3, 4, 8, 9, 13, 16, 17, 18)}
_WIDTHS = {kind: struct.calcsize("<" + layout) for kind, layout in _LAYOUTS.items()}
_MOST_TAGS = 4096
_MOST_VALUES = 1 << 22
_MOST_DIRECTORIES = 100_000


class Tag(IntEnum):
    KIND = 254
    OLD_KIND = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_LENGTHS = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    T4_OPTIONS = 292
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    DATE_TIME = 306
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_LENGTHS = 325
    SUB_IMAGES = 330
    JPEG_TABLES = 347
    OLD_JPEG_OFFSET = 513
    OLD_JPEG_LENGTH = 514
    SUBSAMPLING = 530
    EXIF_DIRECTORY = 34665
    PROFILE = 34675
    TAKEN = 36867
    TAKEN_ZONE = 36881
    CANON_SLICES = 50752


_IMAGE_DATA = (
    (Tag.STRIP_OFFSETS, Tag.STRIP_LENGTHS),
    (Tag.TILE_OFFSETS, Tag.TILE_LENGTHS),
    (Tag.OLD_JPEG_OFFSET, Tag.OLD_JPEG_LENGTH),
)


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

    def pages(self) -> Iterator[list["Directory"]]:
        """Yield each directory of the chain, with those below it. None comes twice."""
        seen: set[int] = set()
        place = self.first
        while place and place not in seen:
            page: list[Directory] = []
            waiting = [place]
            while waiting:
                if (place := waiting.pop()) and place not in seen:
                    if len(seen) >= _MOST_DIRECTORIES:
                        raise FormatError(f"it has more than {_MOST_DIRECTORIES:,} directories")
                    seen.add(place)
                    tags = self.at(place)
                    waiting += (*tags.numbers(Tag.SUB_IMAGES), tags.next if page else 0)
                    page.append(tags)
            yield page
            place = page[0].next

    def read(self, at: int, length: int) -> bytes:
        """Return a range, up to a total: many directories may point at one long table."""
        self.source.require(at + length)
        self._allowance -= length
        if self._allowance < 0:
            raise FormatError("its directories overlap, so it is damaged")
        return self.source.read(at, length)


class Directory:
    def __init__(self, tiff: Directories, at: int) -> None:
        self._tiff, self.place, order, offset = tiff, at, tiff.order, tiff.offset
        width = struct.calcsize(order + offset)
        count = tiff.source.number(order + ("Q" if width == 8 else "H"), at)
        if count > _MOST_TAGS:
            raise InvalidError("a directory has an impossible number of tags")
        at += 8 if width == 8 else 2
        table = tiff.read(at, count * (4 + 2 * width))
        self._tags: dict[int, tuple[int, int, int]] = {}
        self.end = 0
        """Where the last of its values ends."""
        self.is_empty, self.has_untyped_tag = not count, False
        for tag, kind, many, place in struct.iter_unpack(f"{order}HH{offset}{offset}", table):
            at += 4 + 2 * width
            if kind in _WIDTHS:
                length = many * _WIDTHS[kind]
                place = place if length > width else at - width
                self._tags.setdefault(tag, (kind, many, place))
                self.end = max(self.end, place + length)
            elif not kind:
                self.has_untyped_tag = True
        self.end = max(self.end, at + width)
        self.next = int.from_bytes(tiff.source.read(at, width), "little" if order == "<" else "big")

    def __contains__(self, tag: int) -> bool:
        return tag in self._tags

    def data(self, tag: int, most: int) -> bytes:
        """Return up to `most` values as bytes, or nothing if they are not there."""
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
        if tag not in self._tags or (kind := self._tags[tag][0]) not in _WHOLE_NUMBERS:
            return ()
        data = self.data(tag, most)
        count = len(data) // _WIDTHS[kind]
        return struct.unpack(f"{self._tiff.order}{count}{_WHOLE_NUMBERS[kind]}", data)

    def number(self, tag: int, default: int = 0) -> int:
        return (*self.numbers(tag, 1), default)[0]

    def fraction(self, tag: int) -> float:
        if not (data := self.data(tag, 1)):
            return 0
        above, *below = struct.unpack(self._tiff.order + _LAYOUTS[self._tags[tag][0]], data)
        divisor = below[0] if below else 1
        return float(above / divisor) if divisor else 0

    def end_of_data(self) -> int:
        """Return where the last thing that it points to ends."""
        ends = [
            max(map(add, self.numbers(offsets), self.numbers(lengths)), default=0)
            for offsets, lengths in _IMAGE_DATA
            if offsets in self and self.number(offsets) != 0xFFFFFFFF
        ]
        exif = self.number(Tag.EXIF_DIRECTORY)
        return max(self.end, exif + 2 if exif else 0, *ends)
