"""Read the bitmaps of Windows and OS/2."""

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.source import LARGEST_CONTENT, Source

_COMPRESSIONS = {0: "none", 1: "RLE", 2: "RLE", 3: "none", 4: "JPEG", 5: "Deflate", 6: "none"}
_OS2_COMPRESSIONS = {0: "none", 1: "RLE", 2: "RLE", 3: "CCITT RLE", 4: "RLE"}


def read(source: Source, found: TraitsBuilder) -> None:
    length, pixels, header = source.unpack("<I4xII", 2)
    width, height, bits = source.unpack("<HH2xH" if header == 12 else "<ii2xH", 18)
    coding, coded, x, y = source.unpack("<IIii", 30) if header >= 40 else (0, 0, 0, 0)
    compression = (_OS2_COMPRESSIONS if header == 64 else _COMPRESSIONS).get(coding)
    has_masks = compression == "none" and (coding == 6 or (coding == 3 and header >= 56))
    has_alpha = bits == 64 or (has_masks and source.number("<I", 66) != 0)
    found.add_properties(width=abs(width), height=abs(height), frameCount=1)
    found.add_properties(compression=compression)
    if bits > 8:
        found.add_properties(colourSpace="RGB", samplesPerPixel=3 + has_alpha)
        found.add_properties(bitDepth={16: 5, 24: 8, 32: 8, 64: 16}.get(bits))
    elif bits:
        step = 3 if header == 12 else 4
        palette = source.read(14 + header, min(pixels - 14 - header, step << bits))
        is_grey = palette[::step] == palette[1::step] == palette[2::step]
        space = "palette" if not is_grey else "bilevel" if bits == 1 else "greyscale"
        found.add_properties(colourSpace=space, samplesPerPixel=1, bitDepth=bits)
    embedded.add_resolution(embedded.scaled(x, y, embedded.METRES_PER_INCH), found)
    if header == 124 and source.read(70, 4) == b"DEBM":
        at, profile = source.unpack("<II", 126)
        source.require(14 + at + profile)
        embedded.describe_profile(source.read(14 + at, min(profile, LARGEST_CONTENT)), found)
    # Many programs get the header's own size wrong, so it counts only where nothing else tells.
    if compression == "none":
        source.require(pixels + (abs(width) * bits + 31) // 32 * 4 * abs(height))
    else:
        source.require(pixels + coded if coded else length)
