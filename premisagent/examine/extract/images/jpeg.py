"""Read JPEG, at any depth and in any of its codings."""

import contextlib
import re
import struct

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import jpeg
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import LARGEST_SEARCHED, Source
from premisagent.examine.formats.tiff import Directories

_SPACES = {1: "greyscale", 3: "RGB", 4: "CMYK"}
_LINE_COUNT = re.compile(rb"\xff\xdc\0\x04(..)", re.DOTALL)


def read(source: Source, found: TraitsBuilder) -> None:
    exif, profile, jfif, frame, scan = b"", {}, None, None, 0
    pictures: list[tuple[bool, int, int]] = []
    for marker, at, length in jpeg.segments(source):
        name = source.read(at, min(length, 14))
        if marker in jpeg.CODINGS and frame is None:
            frame = jpeg.read_frame(source, marker, at)
            _add_frame(source, frame, found)
        elif marker == jpeg.JFIF and name.startswith(b"JFIF\0") and len(name) >= 12:
            unit, x, y = struct.unpack_from(">BHH", name, 7)
            jfif = jfif or embedded.scaled(x, y, {1: 1.0, 2: 2.54}.get(unit, 0))
        elif marker == jpeg.EXIF and name.startswith(b"Exif\0"):
            exif = exif or source.read(at + 6, length - 6)
        elif marker == jpeg.PROFILE_OR_INDEX and name.startswith(b"ICC_PROFILE\0"):
            profile[name[12:13]] = source.read(at + 14, length - 14)
        elif marker == jpeg.PROFILE_OR_INDEX and name.startswith(b"MPF\0") and not pictures:
            pictures = _pictures(source.read(at + 4, length - 4), at + 4)
        scan = at + length
    if frame is None:
        raise FormatError("it has no frame header")
    embedded.describe_profile(b"".join(profile[part] for part in sorted(profile)), found)
    embedded.add_resolution(embedded.describe_exif(exif, found) or jfif, found)
    jpeg.require_end(source, scan)
    # An editor may drop the further pictures and keep their index, so only those that begin count.
    pictures = [each for each in pictures if source.read(each[1], 3) == b"\xff\xd8\xff"]
    source.require(max((start + length for _, start, length in pictures), default=0))
    found.add_properties(frameCount=1 + sum(is_frame for is_frame, _, _ in pictures))


def _add_frame(source: Source, frame: jpeg.Frame, found: TraitsBuilder) -> None:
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
