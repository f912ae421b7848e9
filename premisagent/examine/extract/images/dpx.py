"""Read DPX, in which film scans are kept one frame to a file."""

import re

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.source import Source

# By an element's descriptor: its colours and its samples for each pixel.
_ELEMENTS = {
    6: ("greyscale", 1),
    50: ("RGB", 3),
    51: ("RGB", 4),
    52: ("RGB", 4),
    100: ("YCbCr", 3),
    101: ("YCbCr", 4),
    102: ("YCbCr", 3),
    103: ("YCbCr", 4),
}
_SUBSAMPLED = (100, 101)
_UNDEFINED = 0xFFFFFFFF
_TIME = re.compile(r"(\d{4}:\d\d:\d\d):(\d\d:\d\d:\d\d):?(Z|UTC|[+-]\d\d(?::?\d\d)?)?")


def read(source: Source, found: TraitsBuilder) -> None:
    order = ">" if source.read(0, 4) == b"SDPX" else "<"
    pixels, length = source.unpack(order + "I8xI", 4)
    count, width, height = source.unpack(order + "HII", 770)
    elements = [
        source.unpack(order + "B2xB2xH", 800 + 72 * index) for index in range(min(count, 8) or 1)
    ]
    descriptor, depth, coding = elements[0]
    space, _ = _ELEMENTS.get(
        descriptor, ("RGB" if descriptor in (1, 2, 3) and count >= 3 else None, 1)
    )
    samples = sum(_ELEMENTS.get(each, (None, 1))[1] for each, _, _ in elements)
    found.add_properties(
        width=width,
        height=height,
        bitDepth=depth,
        samplesPerPixel=samples,
        colourSpace=space,
        compression={0: "none", 1: "RLE"}.get(coding),
        frameCount=1,
    )
    created, software = (_text(each) for each in source.unpack("24s100s", 136))
    found.add_application(software)
    if time := _TIME.match(created):
        found.set_created(f"{time[1]} {time[2]}{time[3] or ''}")
    source.require(0 if length == _UNDEFINED else length)
    if coding == 0 and _UNDEFINED not in (pixels, width, height):
        # The least that any packing takes, for a scanner that does not fill in the length.
        source.require(
            pixels + width * height * (samples - (descriptor in _SUBSAMPLED)) * depth // 8
        )


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].rstrip(b"\xff").decode("latin-1")
