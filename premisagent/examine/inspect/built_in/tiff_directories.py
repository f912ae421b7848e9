"""Read the directories of a TIFF or BigTIFF file strictly, where Pillow's reader only warns."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import BinaryIO

from premisagent.examine.inspect.answers import InvalidError, UncheckedError, read_exactly

_MOST_IMAGES = 100_000
_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {16: 8, 17: 8, 18: 8}
_WHOLE_NUMBERS = {1: "B", 3: "H", 4: "I", 7: "B", 8: "H", 9: "I", 13: "I", 16: "Q", 18: "Q"}


class Tag(IntEnum):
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
    PLANAR = 284
    T4_OPTIONS = 292
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_LENGTHS = 325
    SUB_IMAGES = 330
    JPEG_TABLES = 347
    OLD_JPEG_OFFSET = 513
    SUBSAMPLING = 530


_WANTED = frozenset(Tag)


@dataclass(frozen=True)
class Directory:
    name: str
    values: dict[int, tuple[int, ...]]

    def number(self, tag: Tag, default: int = 0) -> int:
        return (self.values.get(tag) or (default,))[0]


def directories(file: BinaryIO) -> Iterator[Directory]:
    """Yield every page, and every image below one."""
    header = read_exactly(file, 8, "its header")
    if header[:4] not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        raise InvalidError("it does not start with TIFF's signature")
    reader = _Reader(file, "<" if header.startswith(b"II") else ">", is_big=b"+" in header[:4])
    waiting, seen = [reader.first()], set[int]()
    while waiting:
        if (at := waiting.pop()) in seen:
            raise InvalidError("its directories lead round in a circle")
        seen.add(at)
        if len(seen) > _MOST_IMAGES:
            raise UncheckedError(f"it has more than the limit of {_MOST_IMAGES:,} images")
        directory, following = reader.directory(at, f"image {len(seen)}")
        below = directory.values.get(Tag.SUB_IMAGES, ())
        # Images below a page may be both listed and chained.
        waiting += [each for each in (following, *below) if each and each not in waiting[-64:]]
        yield directory


class _Reader:
    def __init__(self, file: BinaryIO, order: str, *, is_big: bool) -> None:
        self._file, self._size, self._order = file, os.fstat(file.fileno()).st_size, order
        self._offset = struct.Struct(order + ("Q" if is_big else "I"))
        self._count = struct.Struct(order + ("Q" if is_big else "H"))
        self._entry = struct.Struct(order + ("HHQ8s" if is_big else "HHI4s"))

    def first(self) -> int:
        return self._number(self._offset, self._offset.size, "its header")

    def directory(self, at: int, name: str) -> tuple[Directory, int]:
        what = f"the directory of {name}"
        count = self._number(self._count, at, what) if at >= 8 else 0
        if not 0 < count < 1 << 16:
            raise InvalidError(f"{what} is damaged")
        start, length = at + self._count.size, count * self._entry.size
        values = {}
        for tag, kind, number, field in self._entry.iter_unpack(self._read(start, length, what)):
            if not kind:
                raise InvalidError(f"{what} is damaged: a tag has no type")
            size = _SIZES.get(kind, 0) * number
            place = self._offset.unpack(field)[0] if size > len(field) else None
            if place is not None:
                self._require(place + size, f"tag {tag} of {name}")
            if tag in _WANTED and kind in _WHOLE_NUMBERS:
                data = field[:size] if place is None else self._read(place, size, what)
                values[tag] = struct.unpack(f"{self._order}{number}{_WHOLE_NUMBERS[kind]}", data)
        return Directory(name, values), self._number(self._offset, start + length, what)

    def _number(self, layout: struct.Struct, at: int, what: str) -> int:
        number: int = layout.unpack(self._read(at, layout.size, what))[0]
        return number

    def _read(self, at: int, length: int, what: str) -> bytes:
        self._require(at + length, what)
        self._file.seek(at)
        return self._file.read(length)

    def _require(self, end: int, what: str) -> None:
        if end > self._size:
            raise InvalidError(f"it is cut short or damaged: {what} lies beyond its end")
