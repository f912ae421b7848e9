"""Extract the properties of JPEG 2000, whose depth, ICC profile and wavelet Pillow omits."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from premisagent.examine.extract.findings import Findings, size_of
from premisagent.examine.extract.images import describe_profile
from premisagent.model.version import __version__

NAME, VERSION = "premisagent", __version__

_CODESTREAM = b"\xff\x4f\xff\x51"
_SPACES = {12: "CMYK", 14: "CIELab", 16: "RGB", 17: "greyscale", 18: "YCbCr", 20: "RGB", 21: "RGB"}
_PROFILE_SPACES = {b"RGB ": "RGB", b"GRAY": "greyscale", b"CMYK": "CMYK"}
_LARGEST_BOX = 16 << 20
_METRES_PER_INCH = 0.0254


def extract(file: BinaryIO, found: Findings) -> None:
    end = size_of(file)
    if file.read(4) == _CODESTREAM:
        _codestream(file, 0, end, found)
        return
    for kind, start, stop in _boxes(file, 0, end):
        if kind == b"jp2h":
            _header(file, start, stop, found)
        elif kind == b"jp2c":
            _codestream(file, start, stop, found)
            return
    raise ValueError("it has no codestream")


def _boxes(file: BinaryIO, at: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    while at + 8 <= end:
        file.seek(at)
        length, kind = struct.unpack(">I4s", file.read(8))
        length = struct.unpack(">Q", file.read(8))[0] if length == 1 else length or end - at
        if length < 8:
            raise ValueError("a box has an impossible length")
        yield kind, file.tell(), at + length
        at += length


def _header(file: BinaryIO, start: int, stop: int, found: Findings) -> None:
    colour = None
    for kind, inner, end in _boxes(file, start, stop):
        if kind == b"colr" and colour is None:
            colour = file.read(min(end - inner, _LARGEST_BOX))
        elif kind == b"res ":
            scales = {name: file.read(10) for name, _, _ in _boxes(file, inner, end)}
            # The resolution of capture, or else that for display.
            scale = scales.get(b"resc") or scales.get(b"resd", b"")
            down, down_per, across, across_per, down_power, across_power = struct.unpack(
                ">4H2b", scale
            )
            found.add_properties(
                xResolution=round(across / across_per * 10.0**across_power * _METRES_PER_INCH, 1),
                yResolution=round(down / down_per * 10.0**down_power * _METRES_PER_INCH, 1),
            )
    if colour and colour[0] == 1:
        found.add_properties(colourSpace=_SPACES.get(struct.unpack_from(">I", colour, 3)[0]))
    elif colour:
        found.add_properties(colourSpace=_PROFILE_SPACES.get(colour[19:23]))
        describe_profile(colour[3:], found)


def _codestream(file: BinaryIO, start: int, stop: int, found: Findings) -> None:
    file.seek(start + 2)
    while (marker := file.read(2)) != b"\xff\x90":  # the first tile ends the main header
        if len(marker) < 2 or marker[0] != 0xFF:
            raise ValueError("its codestream's header is damaged or cut short")
        body = file.read(max(0, struct.unpack(">H", file.read(2))[0] - 2))
        if marker == b"\xff\x51":
            right, bottom, left, top = struct.unpack_from(">4I", body, 2)
            samples, depth = struct.unpack_from(">HB", body, 34)
            found.add_properties(width=right - left, height=bottom - top, frameCount=1)
            found.add_properties(samplesPerPixel=samples, bitDepth=(depth & 0x7F) + 1)
        elif marker == b"\xff\x52":
            found.add_properties(
                compression=f"JPEG 2000, {'reversible' if body[9] else 'irreversible'}"
            )
    file.seek(stop - 2)
    if file.read(2) != b"\xff\xd9":
        raise ValueError("it is cut short: its codestream has no end marker")
