"""Read GIF."""

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import gif
from premisagent.examine.formats.source import Source


def read(source: Source, found: TraitsBuilder) -> None:
    width, height, flags = source.unpack("<HHB2x", 6)
    found.add_properties(width=width, height=height, samplesPerPixel=1, colourSpace="palette")
    found.add_properties(bitDepth=(flags & 7) + 1 if flags & 0x80 else 8, compression="LZW")
    found.add_properties(frameCount=sum(1 for _ in gif.frames(source, allow_stray_bytes=True)))
