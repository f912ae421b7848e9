"""Read JPEG 2000, as a JP2 or JPX file or as a bare codestream."""

from premisagent.examine.extract.images.embedded import METRES_PER_INCH, describe_profile
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.boxes import find, inside, whole
from premisagent.examine.formats.errors import (
    NO_END_MARKER,
    CutShortError,
    FormatError,
    InvalidError,
)
from premisagent.examine.formats.source import STEPS, Chunk, Source

_SIZES, _CODING, _TILE, _END = 0xFF51, 0xFF52, 0xFF90, b"\xff\xd9"
_SPACES = {12: "CMYK", 14: "CIELab", 16: "RGB", 17: "greyscale", 18: "YCbCr", 20: "RGB", 21: "RGB"}
_PROFILE_SPACES = {b"RGB ": "RGB", b"GRAY": "greyscale", b"CMYK": "CMYK"}


def read_codestream(source: Source, found: TraitsBuilder) -> None:
    _codestream(source, whole(source), found)


def read(source: Source, found: TraitsBuilder) -> None:
    _header(source, find(source, whole(source), b"jp2h"), found)
    if not (codestream := find(source, whole(source), b"jp2c")):
        *_, last = inside(source, whole(source))
        if last.end + 8 > source.size:
            raise CutShortError("it ends before its codestream")
        raise FormatError("it has no codestream")
    _codestream(source, codestream, found)


def _header(source: Source, header: Chunk | None, found: TraitsBuilder) -> None:
    # The resolution of capture, or else that for display.
    if scale := find(source, header, b"res /resc") or find(source, header, b"res /resd"):
        down, down_per, across, across_per, *powers = source.unpack(">4H2b", scale.start)
        if down and down_per and across and across_per:
            found.add_properties(
                xResolution=round(across / across_per * 10.0 ** powers[1] * METRES_PER_INCH, 1),
                yResolution=round(down / down_per * 10.0 ** powers[0] * METRES_PER_INCH, 1),
            )
    if box := find(source, header, b"colr"):
        source.require(box.end)
        colour = source.content(box)
        if colour.startswith(b"\1"):
            found.add_properties(colourSpace=_SPACES.get(int.from_bytes(colour[3:7])))
        else:
            found.add_properties(colourSpace=_PROFILE_SPACES.get(colour[19:23]))
            describe_profile(colour[3:], found)


def _codestream(source: Source, box: Chunk, found: TraitsBuilder) -> None:
    at = box.start + 2
    for _ in STEPS:
        marker, length = source.unpack(">HH", at)
        if marker == _TILE:  # the first tile ends the main header
            break
        if marker < 0xFF00:
            raise FormatError("its codestream's header is damaged")
        if marker == _SIZES:
            right, bottom, left, top, samples, depth = source.unpack(">4I16xHB", at + 6)
            if right <= left or bottom <= top:
                raise FormatError("its codestream's header is damaged")
            found.add_properties(width=right - left, height=bottom - top, frameCount=1)
            found.add_properties(samplesPerPixel=samples, bitDepth=(depth & 0x7F) + 1)
        elif marker == _CODING:
            wavelet = "reversible" if source.number("B", at + 13) else "irreversible"
            found.add_properties(compression=f"JPEG 2000, {wavelet}")
        at += 2 + length
    source.require(box.end)
    if source.read(box.end - 2, 2) != _END:
        _require_tiles(source, at, box)


def _require_tiles(source: Source, at: int, box: Chunk) -> None:
    """Require tiles up to an end marker, which something may follow if the box has no length."""
    for _ in STEPS:
        if source.read(at, 2) == _END:
            return
        if source.number(">H", at) != _TILE:
            break
        if not (length := source.number(">I", at + 6)):  # it runs to the end marker
            if source.find_last(_END) > at:
                return
            if box.end == source.size:
                raise CutShortError(NO_END_MARKER)
            break
        at += length
    raise InvalidError("its codestream has no end marker")
