"""Read JPEG, at any depth and in any of its codings."""

import contextlib
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.images.directories import Directories
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import (
    NO_END_MARKER,
    CutShortError,
    FormatError,
)
from premisagent.examine.formats.source import LARGEST_SEARCHED, PIECE, STEPS, Source

_CODINGS = {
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
_SPACES = {1: "greyscale", 3: "RGB", 4: "CMYK"}
_JFIF, _EXIF, _PROFILE_OR_INDEX, _SCAN = 0xE0, 0xE1, 0xE2, 0xDA
_END = b"\xff\xd9"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")
_NOT_IN_A_SCAN = re.compile(rb"\xff[^\x00\xd0-\xd7\xc4\xda\xdd]")
_LINE_COUNT = re.compile(rb"\xff\xdc\0\x04(..)", re.DOTALL)


class Frame(NamedTuple):
    coding: str
    depth: int
    height: int
    width: int
    samples: int


def read(source: Source, found: TraitsBuilder) -> None:
    exif, profile, jfif, frame, scan = b"", {}, None, None, 0
    pictures: list[tuple[bool, int, int]] = []
    for marker, at, length in _segments(source, 0):
        name = source.read(at, min(length, 14))
        if marker in _CODINGS and frame is None:
            frame = _frame(source, marker, at)
            _add_frame(source, frame, found)
        elif marker == _JFIF and name.startswith(b"JFIF\0") and len(name) >= 12:
            unit, x, y = struct.unpack_from(">BHH", name, 7)
            jfif = jfif or embedded.scaled(x, y, {1: 1.0, 2: 2.54}.get(unit, 0))
        elif marker == _EXIF and name.startswith(b"Exif\0"):
            exif = exif or source.read(at + 6, length - 6)
        elif marker == _PROFILE_OR_INDEX and name.startswith(b"ICC_PROFILE\0"):
            profile[name[12:13]] = source.read(at + 14, length - 14)
        elif marker == _PROFILE_OR_INDEX and name.startswith(b"MPF\0") and not pictures:
            pictures = _pictures(source.read(at + 4, length - 4), at + 4)
        scan = at + length
    if frame is None:
        raise FormatError("it has no frame header")
    embedded.describe_profile(b"".join(profile[part] for part in sorted(profile)), found)
    embedded.add_resolution(embedded.describe_exif(exif, found) or jfif, found)
    _require_end(source, scan)
    # An editor may drop the further pictures and keep their index, so only those that begin count.
    pictures = [each for each in pictures if source.read(each[1], 3) == b"\xff\xd8\xff"]
    source.require(max((start + length for _, start, length in pictures), default=0))
    found.add_properties(frameCount=1 + sum(is_frame for is_frame, _, _ in pictures))


def frame_at(source: Source, start: int) -> Frame:
    """Describe a JPEG image that is part of another file."""
    for marker, at, _ in _segments(source, start):
        if marker in _CODINGS:
            return _frame(source, marker, at)
    raise FormatError("its JPEG data has no frame header")


def exif_at(source: Source, start: int) -> bytes:
    for marker, at, length in _segments(source, start):
        if marker == _EXIF and source.read(at, 5) == b"Exif\0":
            return source.read(at + 6, length - 6)
    return b""


def _segments(source: Source, at: int) -> Iterator[tuple[int, int, int]]:
    """Yield each marker up to the first scan's, with the place and the length of its content."""
    for _ in STEPS:
        source.require(at + 4)
        # Decoders pass over stray bytes between two segments.
        if not (
            marker := _MARKER.search(source.read(at, 4)) or _MARKER.search(source.read(at, 1 << 16))
        ):
            break
        at += marker.end() + 2
        length = max(0, source.number(">H", at - 2) - 2)
        source.require(at + length)
        yield marker[0][1], at, length
        if marker[0][1] == _SCAN:
            return
        at += length
    raise FormatError("its header is damaged: no image data follows it")


def _frame(source: Source, marker: int, at: int) -> Frame:
    return Frame(_CODINGS[marker], *source.unpack(">BHHB", at))


def _add_frame(source: Source, frame: Frame, found: TraitsBuilder) -> None:
    height = frame.height
    if not height and (counts := _LINE_COUNT.findall(source.tail(LARGEST_SEARCHED))):
        height = int.from_bytes(counts[-1])  # a scanner may give it only after the lines
    found.add_properties(
        width=frame.width,
        height=height or None,
        bitDepth=frame.depth,
        samplesPerPixel=frame.samples,
        colourSpace=_SPACES.get(frame.samples),
        compression=frame.coding,
    )


def _pictures(index: bytes, base: int) -> list[tuple[bool, int, int]]:
    """Return for each further picture whether it is more than a preview, its place and length."""
    with contextlib.suppress(FormatError):
        tiff = Directories(Source(index))
        table = tiff.at(tiff.first).data(0xB002, 4096)
        entries = struct.iter_unpack(tiff.order + "III4x", table[: len(table) // 16 * 16])
        return [(kind >> 16 & 0xFF == 2, base + at, length) for kind, length, at in entries if at]
    return []


def _require_end(source: Source, scan: int) -> None:
    """A thumbnail has an end marker of its own, and anything may follow the true one."""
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
