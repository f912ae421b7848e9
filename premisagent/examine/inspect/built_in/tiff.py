"""Decode a TIFF file one strip or tile at a time, whatever its size and sample layout."""

import io
import os
import struct
import warnings
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from PIL import Image, TiffImagePlugin

from premisagent.examine.formats.source import PIECE, Source
from premisagent.examine.inspect.answers import OUT_OF_MEMORY, InvalidError, UncheckedError
from premisagent.examine.inspect.built_in.inflate import Inflater
from premisagent.examine.inspect.built_in.tiff_directories import Directory, Tag, directories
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


def validate(file: BinaryIO) -> list[str]:
    size = Source(file).size
    undecoded: list[str] = []
    for directory in directories(file):
        pieces = list(_pieces(directory))
        for piece in pieces:
            if piece.start + piece.length > size:
                raise InvalidError(f"it is cut short: {piece.name} lies beyond its end")
        try:
            for piece in pieces:
                file.seek(piece.start)
                _decode(file, directory, piece)
        except UncheckedError as error:
            undecoded += error.args
    if undecoded:
        raise UncheckedError(*undecoded)
    return []


def _pieces(directory: Directory) -> Iterator[_Piece]:
    number, values, name = directory.number, directory.values, directory.name
    is_tiled = Tag.TILE_WIDTH in values
    starts = values.get(Tag.TILE_OFFSETS) or values.get(Tag.STRIP_OFFSETS, ())
    lengths = values.get(Tag.TILE_LENGTHS) or values.get(Tag.STRIP_LENGTHS, ())
    if not starts and Tag.OLD_JPEG_OFFSET in values:  # a thumbnail, as in Exif
        return
    width, height = number(Tag.WIDTH), number(Tag.HEIGHT)
    across = number(Tag.TILE_WIDTH) if is_tiled else width
    down = (
        number(Tag.TILE_HEIGHT) if is_tiled else min(number(Tag.ROWS_PER_STRIP) or height, height)
    )
    samples, bits = number(Tag.SAMPLES, 1), number(Tag.BITS, 1)
    if not (width and height and across and down and samples and bits and starts and lengths):
        raise InvalidError(f"{name} lacks its size, or the place of its image data")
    planes = samples if number(Tag.PLANAR) == 2 else 1
    in_plane = -(-width // across) * -(-height // down)
    if min(len(starts), len(lengths)) < in_plane * planes:
        raise InvalidError(f"{name} lists too few strips or tiles for its size")
    each_sample = values.get(Tag.BITS, ())
    pixel = (
        sum(each_sample)
        if planes == 1 and len(each_sample) == samples
        else bits * samples // planes
    )
    for index in range(in_plane * planes):
        if starts[index] or lengths[index]:  # GDAL leaves out those that are blank
            rows = down if is_tiled else min(down, height - index % in_plane * down)
            title = f"{'tile' if is_tiled else 'strip'} {index + 1} of {name}"
            row_bytes = (across * pixel + 7) // 8
            if number(Tag.PHOTOMETRIC) == _YCBCR and values.get(Tag.SUBSAMPLING) != (1, 1):
                row_bytes = (across * bits + 7) // 8 if index < in_plane else 1  # at the least
            yield _Piece(title, starts[index], lengths[index], across, rows, row_bytes)


def _decode(file: BinaryIO, directory: Directory, piece: _Piece) -> None:
    compression, needed = directory.number(Tag.COMPRESSION, _NONE), piece.rows * piece.row_bytes
    is_reversed = directory.number(Tag.FILL_ORDER) == 2
    if compression == _NONE or compression in _DEFLATE:
        there = piece.length if compression == _NONE else _inflated(file, piece, is_reversed)
        if there < needed:
            raise InvalidError(f"{piece.name} has {there:,} of its {needed:,} bytes")
    elif compression not in (_JPEG, *_FAX, *_OF_BYTES):
        raise UncheckedError(f"its compression (number {compression}) cannot be decoded here")
    elif max(piece.length, 0 if compression == _JPEG else needed) > _LARGEST_PIECE:
        raise UncheckedError(OUT_OF_MEMORY)
    elif compression == _JPEG:
        _decode_jpeg(directory, piece, file.read(piece.length))
    else:
        _decode_with_libtiff(directory, piece, file.read(piece.length))


def _inflated(file: BinaryIO, piece: _Piece, is_reversed: bool) -> int:
    """libtiff stops once it has enough bytes, and so never reaches the checksum."""
    inflater, count = Inflater(piece.name), 0
    for done in range(0, piece.length, PIECE):
        data = file.read(min(PIECE, piece.length - done)).translate(
            _REVERSED if is_reversed else None
        )
        count += sum(map(len, inflater.feed(data)))
    if not inflater.ended:
        raise InvalidError(f"{piece.name} ends before its checksum")
    return count


def _decode_jpeg(directory: Directory, piece: _Piece, data: bytes) -> None:
    from premisagent.examine.inspect.built_in import jpeg

    tables = bytes(each & 0xFF for each in directory.values.get(Tag.JPEG_TABLES, ()))
    try:
        jpeg.decode(tables[:-2] + data[2:] if len(tables) > 4 else data)
    except InvalidError as error:
        raise InvalidError(f"{piece.name}: {error}") from None


def _decode_with_libtiff(directory: Directory, piece: _Piece, data: bytes) -> None:
    """Hand it over as a grey or bilevel image of its own, which Pillow can always open."""
    compression = directory.number(Tag.COMPRESSION)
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
        Tag.FILL_ORDER: 2 if directory.number(Tag.FILL_ORDER) == 2 else 1,
        Tag.STRIP_OFFSETS: 8,
        Tag.ROWS_PER_STRIP: piece.rows,
        Tag.STRIP_LENGTHS: len(data),
    }
    if compression == _GROUP_4 and _has_gap(data, tags[Tag.FILL_ORDER] == 2):
        raise InvalidError(f"{piece.name} has a run of zeros, which Group 4 has no code for")
    if compression == 3:
        tags[Tag.T4_OPTIONS] = directory.number(Tag.T4_OPTIONS) & 7
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    start = struct.pack("<4sI", b"II*\0", 8 + len(data))
    failed, said = _load(b"".join((start, data, struct.pack("<H", len(tags)), entries, bytes(4))))
    if "not configured" in said:
        raise UncheckedError(f"its compression (number {compression}) cannot be decoded here")
    if failed or said:
        cause = said.splitlines()[0].rpartition(": ")[2].rstrip(".") if said else "it ends early"
        raise InvalidError(f"{piece.name} cannot be decoded ({cause})")


def _has_gap(data: bytes, is_reversed: bool) -> bool:
    """libtiff takes zeros for the end of the page, and leaves the rest blank without an error."""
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
