"""Extract the properties of a raster image, with the reader that its first bytes call for."""

import re
from collections.abc import Callable

from premisagent.examine.extract.images import (
    bmp,
    camera_raw,
    dpx,
    gif,
    heif,
    jpeg,
    jpeg2000,
    png,
    tiff,
    webp,
)
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source
from premisagent.model.version import __version__

NAME, VERSION = "premisagent", __version__

_READERS: dict[bytes, Callable[[Source, TraitsBuilder], None]] = {
    rb"\xff\xd8\xff": jpeg.read,
    rb"\x89PNG\r\n\x1a\n": png.read,
    # Olympus and Panasonic have marks of their own for their raw files.
    rb"II[*+U]\0|MM\0[*+]|(?:IIR[OS]|MMOR)(?:\x08\0\0\0|\0\0\0\x08)": tiff.read,
    rb"GIF8[79]a": gif.read,
    rb"RIFF....WEBP": webp.read,
    rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0": bmp.read,
    rb"\0\0\0\x0cjP  \r\n\x87\n....ftyp(?!mj)|\xff\x4f\xff\x51": jpeg2000.read,
    rb"\0\0..ftyp(?:hei[cxms]|hev[cxms]|avi[fs]|m[is]f[12])": heif.read,
    rb"\0\0..ftypcrx ": camera_raw.read_canon,
    rb"FUJIFILMCCD-RAW ": camera_raw.read_fujifilm,
    rb"(?:SDPX|XPDS)....[Vv]\d": dpx.read,
}
_SIGNATURES = [(re.compile(pattern, re.DOTALL), read) for pattern, read in _READERS.items()]


def reader_for(head: bytes) -> Callable[[Source, TraitsBuilder], None] | None:
    return next((read for signature, read in _SIGNATURES if signature.match(head)), None)


def extract(source: Source, found: TraitsBuilder) -> None:
    if (read := reader_for(source.read(0, 32))) is None:
        raise FormatError("its header is damaged, or of a kind that is not supported")
    read(source, found)
