"""Walk the segments of a JPEG image, which may be part of another file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError, FormatError
from premisagent.examine.formats.source import LARGEST_SEARCHED, PIECE, STEPS, Source

CODINGS = {
    0xC0: "JPEG",
    0xC1: "JPEG",
    0xC2: "JPEG, progressive",
    0xC3: "JPEG, lossless",
    0xC9: "JPEG, arithmetic",
    0xCA: "JPEG, progressive, arithmetic",
    0xCB: "JPEG, lossless, arithmetic",
    0xDE: "JPEG, hierarchical",
    0xF7: "JPEG-LS",
}
HUFFMAN_TABLES, SCAN, JFIF, EXIF, PROFILE_OR_INDEX = 0xC4, 0xDA, 0xE0, 0xE1, 0xE2
_END = b"\xff\xd9"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
_NOT_IN_A_SCAN = re.compile(rb"\xff[^\x00\xd0-\xd7\xc4\xda\xdd]")


class Frame(NamedTuple):
    coding: str
    depth: int
    height: int
    width: int
    samples: int


def frame_at(source: Source, start: int) -> Frame:
    """Describe a JPEG image that is part of another file."""
    for marker, at, _ in segments(source, start):
        if marker in CODINGS:
            return read_frame(source, marker, at)
    raise FormatError("its JPEG data has no frame header")


def exif_at(source: Source, start: int) -> bytes:
    for marker, at, length in segments(source, start):
        if marker == EXIF and source.read(at, 5) == b"Exif\0":
            return source.read(at + 6, length - 6)
    return b""


def segments(source: Source, at: int = 0) -> Iterator[tuple[int, int, int]]:
    """Yield each marker up to the first scan's, with the place and the length of its content."""
    for _ in STEPS:
        # Decoders pass over stray bytes between two segments.
        found = _MARKER.search(*source.unpack("4s", at)) or _MARKER.search(source.read(at, 1 << 16))
        if not found:
            break
        marker, at = found[0][1], at + found.end() + 2
        length = max(0, source.number(">H", at - 2) - 2)
        source.require(at + length)
        yield marker, at, length
        if marker == SCAN:
            return
        at += length
    raise FormatError("its header is damaged: no image data follows it")


def read_frame(source: Source, marker: int, at: int) -> Frame:
    return Frame(CODINGS[marker], *source.unpack(">BHHB", at))


def require_end(source: Source, scan: int) -> None:
    """Require an end marker after `scan`: a thumbnail has its own, and anything may follow."""
    tail = source.tail(min(source.size - scan, 128 << 10))
    if tail.rstrip(b"\0").endswith(_END):
        return
    for at in range(scan, scan + LARGEST_SEARCHED, PIECE):
        if at >= source.size:
            raise CutShortError(NO_END_MARKER)
        if _END in source.read(at, PIECE + 1):
            return
    # Coded pixels escape each FF, which a video or other trailing data does not.
    if tail.count(b"\xff\0") > 16 and not _NOT_IN_A_SCAN.search(tail):
        raise CutShortError(NO_END_MARKER)
