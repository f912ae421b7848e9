"""Extract the properties of a raster image, with the reader that its first bytes call for."""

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
from premisagent.examine.formats.sniff import HEAD, FileType, sniff
from premisagent.examine.formats.source import Source

READERS: dict[FileType, Callable[[Source, TraitsBuilder], None]] = {
    FileType.JPEG: jpeg.read,
    FileType.PNG: png.read,
    FileType.TIFF: tiff.read,
    FileType.OLYMPUS_OR_PANASONIC_RAW: tiff.read,
    FileType.GIF: gif.read,
    FileType.WEBP: webp.read,
    FileType.BMP: bmp.read,
    FileType.JP2: jpeg2000.read,
    FileType.JPEG_2000_CODESTREAM: jpeg2000.read_codestream,
    FileType.HEIF: heif.read,
    FileType.CANON_CR3: camera_raw.read_canon,
    FileType.FUJIFILM_RAW: camera_raw.read_fujifilm,
    FileType.DPX: dpx.read,
}


def extract(source: Source, found: TraitsBuilder) -> None:
    if (read := READERS.get(sniff(source.read(0, HEAD)))) is None:
        raise FormatError("its header is damaged, or of a kind that is not supported")
    read(source, found)
