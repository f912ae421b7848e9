"""Read WebP."""

from collections.abc import Iterator

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError, MalformedError
from premisagent.examine.formats.source import STEPS, Source

_CODINGS = {b"VP8 ": "WebP lossy", b"VP8L": "WebP lossless"}


def read(source: Source, found: TraitsBuilder) -> None:
    width, height, has_alpha = _canvas(source)
    found.add_properties(width=width, height=height, bitDepth=8, colourSpace="RGB")
    found.add_properties(samplesPerPixel=3 + has_alpha)
    first: dict[bytes, tuple[int, int]] = {}
    frames = 0
    for kind, at, length in _chunks(source):
        first.setdefault(kind, (at, min(length, embedded.LARGEST)))
        frames += kind == b"ANMF"
    codings = [name for kind, name in _CODINGS.items() if kind in first]
    found.add_properties(compression=codings[0] if len(codings) == 1 else None)
    found.add_properties(frameCount=frames or 1)
    embedded.describe_profile(source.read(*first.get(b"ICCP", (0, 0))), found)
    exif = source.read(*first.get(b"EXIF", (0, 0)))
    embedded.add_resolution(embedded.describe_exif(exif, found), found)


def _canvas(source: Source) -> tuple[int, int, bool]:
    (kind,) = source.unpack("4s", 12)
    if kind == b"VP8X":
        flags, *sides = source.unpack("B3x3s3s", 20)
        width, height = (int.from_bytes(side, "little") + 1 for side in sides)
        return width, height, bool(flags & 0x10)
    if kind == b"VP8L":
        bits = source.number("<I", 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    if kind == b"VP8 ":
        width, height = source.unpack("<HH", 26)
        return width & 0x3FFF, height & 0x3FFF, False
    raise FormatError("its header is damaged")


def _chunks(source: Source) -> Iterator[tuple[bytes, int, int]]:
    at, end = 12, 8 + source.number("<I", 4)
    for _ in STEPS:
        if at + 8 > end:
            return
        kind, length = source.unpack("<4sI", at)
        if not kind.strip(b"\0"):
            return
        if at + 8 + length > end:
            raise MalformedError("a chunk has an impossible length")
        source.require(at + 8 + length)
        yield kind, at + 8, length
        # A frame of an animation holds chunks of its own, after 16 bytes.
        at += 8 + (16 if kind == b"ANMF" else length + length % 2)
    raise FormatError("it has too many frames to count")
