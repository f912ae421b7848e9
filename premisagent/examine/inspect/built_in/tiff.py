"""Decode a TIFF file one strip or tile at a time, whatever its size and sample layout."""

import graphlib
import io
import os
import struct
import warnings
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from PIL import Image, TiffImagePlugin

from premisagent.examine.formats.errors import CutShortError, InvalidError
from premisagent.examine.formats.sniff import FileType, sniff
from premisagent.examine.formats.source import Source
from premisagent.examine.formats.tiff import Directories, Directory, Tag
from premisagent.examine.inspect.built_in.inflate import Inflater
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, UncheckedError
from premisagent.storage.descriptors import closing

Image.MAX_IMAGE_PIXELS = None

_NONE, _JPEG, _DEFLATE = 1, 7, (8, 32946)
_FAX = (2, 3, 4)
_OF_BYTES = (5, 32773, 34925, 50000)
"""LZW, PackBits, LZMA and Zstandard, which know nothing of pixels."""
_YCBCR = 6
_LARGEST_PIECE = 512 << 20
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_GROUP_4, _END_OF_FAX = 4, "000000000001" * 2


class _Piece(NamedTuple):
    """A strip or a tile."""

    name: str
    start: int
    length: int
    width: int
    rows: int
    row_bytes: int


class _Coding(NamedTuple):
    """What an image's directory says about all its pieces."""

    compression: int
    is_reversed: bool
    fax_options: int
    jpeg_tables: bytes


def validate(source: Source) -> list[str]:
    undecoded: list[str] = []
    for name, tags in _images(source):
        pieces = list(_pieces(tags, name, source.size))
        for piece in pieces:
            if piece.start + piece.length > source.size:
                raise CutShortError(f"{piece.name} lies beyond its end")
        coding = _Coding(
            tags.number(Tag.COMPRESSION, _NONE),
            tags.number(Tag.FILL_ORDER) == 2,
            tags.number(Tag.T4_OPTIONS),
            tags.data(Tag.JPEG_TABLES, source.size),
        )
        try:
            for piece in pieces:
                _decode(source, coding, piece)
        except UncheckedError as error:
            undecoded += error.args
    if undecoded:
        raise UncheckedError(*undecoded)
    return []


def _images(source: Source) -> Iterator[tuple[str, Directory]]:
    """Yield a name for each image, and its directory, once that is seen to be sound."""
    if sniff(*source.unpack("8s", 0)) is not FileType.TIFF:
        raise InvalidError("it does not start with TIFF's signature")
    links: dict[int, tuple[int, ...]] = {}
    for tags in chain.from_iterable(Directories(source).pages()):
        links[tags.place] = (tags.next, *tags.numbers(Tag.SUB_IMAGES))
        name = f"image {len(links)}"
        if tags.place < 8 or tags.is_empty:
            raise InvalidError(f"the directory of {name} is damaged")
        if tags.has_untyped_tag:
            raise InvalidError(f"the directory of {name} is damaged: a tag has no type")
        source.require(tags.end)
        yield name, tags
    if not links:
        raise InvalidError("it has no image")
    try:
        graphlib.TopologicalSorter(links).prepare()
    except graphlib.CycleError:
        raise InvalidError("its directories lead round in a circle") from None


def _pieces(tags: Directory, name: str, most: int) -> Iterator[_Piece]:
    number, is_tiled = tags.number, Tag.TILE_WIDTH in tags
    starts = tags.numbers(Tag.TILE_OFFSETS, most) or tags.numbers(Tag.STRIP_OFFSETS, most)
    lengths = tags.numbers(Tag.TILE_LENGTHS, most) or tags.numbers(Tag.STRIP_LENGTHS, most)
    if not starts and Tag.OLD_JPEG_OFFSET in tags:  # a thumbnail, as in Exif
        return
    width, height = number(Tag.WIDTH), number(Tag.HEIGHT)
    across = number(Tag.TILE_WIDTH) if is_tiled else width
    strip_rows = min(number(Tag.ROWS_PER_STRIP) or height, height)
    down = number(Tag.TILE_HEIGHT) if is_tiled else strip_rows
    samples, bits = number(Tag.SAMPLES, 1), number(Tag.BITS, 1)
    if not (width and height and across and down and samples and bits and starts and lengths):
        raise InvalidError(f"{name} lacks its size, or the place of its image data")
    planes = samples if number(Tag.PLANAR) == 2 else 1
    in_plane = -(-width // across) * -(-height // down)
    if min(len(starts), len(lengths)) < in_plane * planes:
        raise InvalidError(f"{name} lists too few strips or tiles for its size")
    each_sample = tags.numbers(Tag.BITS)
    has_each = planes == 1 and len(each_sample) == samples
    row_bytes = (across * (sum(each_sample) if has_each else bits * samples // planes) + 7) // 8
    is_subsampled = number(Tag.PHOTOMETRIC) == _YCBCR and tags.numbers(Tag.SUBSAMPLING) != (1, 1)
    for index in range(in_plane * planes):
        if starts[index] or lengths[index]:  # GDAL leaves out those that are blank
            rows = down if is_tiled else min(down, height - index % in_plane * down)
            title = f"{'tile' if is_tiled else 'strip'} {index + 1} of {name}"
            if is_subsampled:
                row_bytes = (across * bits + 7) // 8 if index < in_plane else 1  # at the least
            yield _Piece(title, starts[index], lengths[index], across, rows, row_bytes)


def _decode(source: Source, coding: _Coding, piece: _Piece) -> None:
    compression, needed = coding.compression, piece.rows * piece.row_bytes
    if compression == _NONE or compression in _DEFLATE:
        there = piece.length if compression == _NONE else _inflated(source, coding, piece)
        if there < needed:
            raise InvalidError(f"{piece.name} has {there:,} of its {needed:,} bytes")
    elif compression not in (_JPEG, *_FAX, *_OF_BYTES):
        raise UncheckedError(f"its compression (number {compression}) cannot be decoded here")
    elif max(piece.length, 0 if compression == _JPEG else needed) > _LARGEST_PIECE:
        raise UncheckedError(OUT_OF_MEMORY)
    elif compression == _JPEG:
        from premisagent.examine.inspect.built_in import jpeg

        tables, data = coding.jpeg_tables, source.read(piece.start, piece.length)
        jpeg.decode_part(piece.name, tables[:-2] + data[2:] if len(tables) > 4 else data)
    else:
        _decode_with_libtiff(coding, piece, source.read(piece.start, piece.length))


def _inflated(source: Source, coding: _Coding, piece: _Piece) -> int:
    """Return its length. libtiff stops once it has enough, and so never reaches the checksum."""
    inflater, count = Inflater(piece.name), 0
    for data in source.pieces(piece.start, piece.start + piece.length):
        ordered = data.translate(_REVERSED) if coding.is_reversed else data
        count += inflater.count(ordered)
    if not inflater.ended:
        raise InvalidError(f"{piece.name} ends before its checksum")
    return count


def _decode_with_libtiff(coding: _Coding, piece: _Piece, data: bytes) -> None:
    """Hand it over as a grey or bilevel image of its own, which Pillow can always open."""
    compression = coding.compression
    is_fax = compression in _FAX
    width = piece.width if is_fax else piece.row_bytes
    if max(width, piece.rows) >= 1 << 31 or width * piece.rows > 2 * _LARGEST_PIECE:
        raise UncheckedError(OUT_OF_MEMORY)
    tags = {
        Tag.WIDTH: width,
        Tag.HEIGHT: piece.rows,
        Tag.BITS: 1 if is_fax else 8,
        Tag.COMPRESSION: compression,
        Tag.PHOTOMETRIC: 1,
        Tag.FILL_ORDER: 2 if coding.is_reversed else 1,
        Tag.STRIP_OFFSETS: 8,
        Tag.ROWS_PER_STRIP: piece.rows,
        Tag.STRIP_LENGTHS: len(data),
    }
    if compression == _GROUP_4 and _has_gap(data, coding.is_reversed):
        raise InvalidError(f"{piece.name} has a run of zeros, which Group 4 has no code for")
    if compression == 3:
        tags[Tag.T4_OPTIONS] = coding.fax_options & 7
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    start = struct.pack("<4sI", b"II*\0", 8 + len(data))
    failed, said = _load(b"".join((start, data, struct.pack("<H", len(tags)), entries, bytes(4))))
    if "not configured" in said:
        raise UncheckedError(f"its compression (number {compression}) cannot be decoded here")
    if failed or said:
        cause = said.splitlines()[0].rpartition(": ")[2].rstrip(".") if said else "it ends early"
        raise InvalidError(f"{piece.name} cannot be decoded ({cause})")


def _has_gap(data: bytes, is_reversed: bool) -> bool:
    """Tell whether zeros interrupt a fax; libtiff would leave the rest blank without an error."""
    before, gap, _ = data.rstrip(b"\0").partition(bytes(8))
    last = before[-5:].translate(_REVERSED if is_reversed else None)
    return bool(gap) and not f"{int.from_bytes(last):040b}".rstrip("0").endswith(_END_OF_FAX)


def _load(tiff: bytes) -> tuple[bool, str]:
    """Return whether decoding failed, and libtiff's errors: it prints them, and may go on."""
    with closing(os.memfd_create("libtiff")) as errors, closing(os.dup(2)) as before:
        os.dup2(errors, 2)
        try:
            with warnings.catch_warnings(action="ignore"):
                TiffImagePlugin.TiffImageFile(io.BytesIO(tiff)).load()
            failed = False
        except OSError as error:
            if str(error).endswith("-9"):
                raise MemoryError from None
            failed = True
        finally:
            os.dup2(before, 2)
        return failed, os.pread(errors, 1000, 0).decode(errors="replace").strip()
