"""Decode a JPEG file with libjpeg-turbo, stopping at its first warning, which Pillow would hide."""

import mmap
import os
import re

from premisagent.examine.formats import jpeg
from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.libjpeg import error_for
from premisagent.examine.inspect.no_verdict import OUT_OF_MEMORY, UncheckedError

# simplejpeg brings NumPy, whose BLAS would reserve memory and a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import simplejpeg

_SEQUENTIAL = (0xC0, 0xC1)
_FIRST_AC_TABLE, _END_OF_BLOCK = 0x10, 0
_AFTER_SCAN = re.compile(rb"\xff[^\0\xd0-\xd7]")
_ZEROS = bytes(60)


def validate(source: Source) -> list[str]:
    if not source.size:
        raise InvalidError("it is empty")
    try:
        data = mmap.mmap(source.file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:
        raise UncheckedError(OUT_OF_MEMORY) from None
    with data:
        _decode(data)
    return []


def decode_part(name: str, data: bytes) -> None:
    """Decode an image that is part of another file, and name it in any fault."""
    try:
        _decode(data)
    except InvalidError as error:
        raise InvalidError(f"{name}: {error}") from None


def _decode(data: bytes | mmap.mmap) -> None:
    """Decode at the smallest scale, which reads every coefficient; a gigapixel takes 16 MB."""
    try:
        simplejpeg.decode_jpeg(data, "GRAY", min_height=1, min_width=1, strict=True)
    except ValueError as error:
        raise error_for(str(error)) from None
    if (at := _zeroed_at(data)) >= 0:
        raise InvalidError(f"its image data has a run of zeros from byte {at:,}")


def _zeroed_at(data: bytes | mmap.mmap) -> int:
    """Find zeros that libjpeg decodes without a word, as it often can.

    In a sequential scan they repeat the first Huffman code. Unless that code ends a block, they
    give every frequency of several blocks one and the same value, which no picture has.
    """
    is_sequential, first_symbol = False, _END_OF_BLOCK
    for marker, at, length in jpeg.segments(Source(data)):
        is_sequential |= marker in _SEQUENTIAL
        tables = data[at : at + length] if marker == jpeg.HUFFMAN_TABLES else b""
        while len(tables) > 17:
            first_symbol = tables[17] if tables[0] == _FIRST_AC_TABLE else first_symbol
            tables = tables[17 + sum(tables[1:17]) :]
    # The last segment is the header of the scan, which says what tables it uses.
    if not is_sequential or first_symbol == _END_OF_BLOCK or data[at + 2 : at + 3] != b"\0":
        return -1
    end = _AFTER_SCAN.search(data, at + length)
    return data.find(_ZEROS, at + length, end.start()) if end else -1
