"""Read WebP."""

from collections.abc import Iterator

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import riff
from premisagent.examine.formats.errors import FormatError, InvalidError
from premisagent.examine.formats.source import Chunk, Source

_CODINGS = {b"VP8 ": "WebP lossy", b"VP8L": "WebP lossless"}


def read(source: Source, found: TraitsBuilder) -> None:
    width, height, has_alpha = _canvas(source)
    found.add_properties(width=width, height=height, bitDepth=8, colourSpace="RGB")
    found.add_properties(samplesPerPixel=3 + has_alpha)
    first: dict[bytes, Chunk] = {}
    frames = 0
    for chunk in _chunks(source, 12, riff.outer_chunk(source).end):
        first.setdefault(chunk.kind, chunk)
        if chunk.kind == b"ANMF":  # a frame holds chunks of its own, after 16 bytes
            frames += 1
            for inner in _chunks(source, chunk.start + 16, chunk.end):
                first.setdefault(inner.kind, inner)
    codings = [name for kind, name in _CODINGS.items() if kind in first]
    found.add_properties(compression=codings[0] if len(codings) == 1 else None)
    found.add_properties(frameCount=frames or 1)
    embedded.describe_profile(source.content(first.get(b"ICCP")), found)
    exif = source.content(first.get(b"EXIF"))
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


def _chunks(source: Source, at: int, end: int) -> Iterator[Chunk]:
    """Yield the whole chunks in this range, up to any padding with zeros."""
    for chunk in riff.chunks(source, at, end):
        if not any(chunk.kind):
            return
        if chunk.end > end:
            raise InvalidError("a chunk has an impossible length")
        source.require(chunk.end)
        yield chunk
