"""Read GIF."""

from typing import BinaryIO

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError
from premisagent.examine.formats.source import Source


def read(source: Source, found: TraitsBuilder) -> None:
    width, height, flags = source.unpack("<HHB2x", 6)
    found.add_properties(width=width, height=height, samplesPerPixel=1, colourSpace="palette")
    found.add_properties(bitDepth=(flags & 7) + 1 if flags & 0x80 else 8, compression="LZW")
    found.add_properties(frameCount=_frames(source.file))


def _frames(file: BinaryIO) -> int:
    """Count the frames up to the end marker; a count that stops short of it would be false."""

    def skip_palette(flags: bytes) -> None:
        if flags and flags[0] & 0x80:
            file.seek(6 << (flags[0] & 7), 1)

    file.seek(10)
    skip_palette(file.read(3))
    frames = 0
    while (kind := file.read(1)) != b";":
        if not kind:
            raise CutShortError(NO_END_MARKER)
        if kind == b",":
            frames += 1
            skip_palette(file.read(9)[8:])
        if kind in b",!":
            file.read(1)  # the size of a code, or the kind of extension
            while length := int.from_bytes(file.read(1)):
                file.read(length)
    return frames
