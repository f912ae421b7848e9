"""Decode a JPEG file with libjpeg-turbo, stopping at its first warning, which Pillow would hide."""

import mmap
import os
import re
from typing import BinaryIO

from premisagent.examine.formats.source import Source
from premisagent.examine.inspect.answers import OUT_OF_MEMORY, InvalidError, UncheckedError
from premisagent.examine.inspect.libjpeg import error_for

# simplejpeg brings NumPy, whose BLAS would reserve memory and a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import simplejpeg

_SEQUENTIAL, _HUFFMAN_TABLES, _SCAN = (0xC0, 0xC1), 0xC4, 0xDA
_FIRST_AC_TABLE, _END_OF_BLOCK = 0x10, 0
_AFTER_SCAN = re.compile(rb"\xff[^\0\xd0-\xd7]")
_ZEROS = bytes(60)


def validate(file: BinaryIO) -> list[str]:
    if not Source(file).size:
        raise InvalidError("it is empty")
    try:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:
        raise UncheckedError(OUT_OF_MEMORY) from None
    with data:
        decode(data)
    return []


def decode(data: bytes | mmap.mmap) -> None:
    """At the smallest scale every coefficient is still read, and a gigapixel takes 16 MB."""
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
    at, is_sequential, first_symbol = 2, False, _END_OF_BLOCK
    while len(header := data[at : at + 4]) == 4 and header[0] == 0xFF:
        marker, length = header[1], int.from_bytes(header[2:])
        segment, at = data[at + 4 : at + 2 + length], at + 2 + length
        is_sequential |= marker in _SEQUENTIAL
        while marker == _HUFFMAN_TABLES and len(segment) > 17:
            first_symbol = segment[17] if segment[0] == _FIRST_AC_TABLE else first_symbol
            segment = segment[17 + sum(segment[1:17]) :]
        if marker == _SCAN:
            if not is_sequential or first_symbol == _END_OF_BLOCK or segment[2:3] != b"\0":
                break
            end = _AFTER_SCAN.search(data, at)
            return data.find(_ZEROS, at, end.start() if end else at)
    return -1
