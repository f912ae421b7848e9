"""Extract the properties of raster images from their headers, decoding no pixel."""

import io
import struct
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import PIL
from PIL import Image, ImageCms, TiffImagePlugin

from premisagent.examine.extract import truncation
from premisagent.examine.extract.findings import Findings, size_of

NAME, VERSION = "Pillow", PIL.__version__
Image.MAX_IMAGE_PIXELS = None

_MOST_FRAMES = 100_000
_LARGEST_CHECKED_PNG = 32 << 20
_SPACES = {"1": "bilevel", "L": "greyscale", "I": "greyscale", "P": "palette", "PA": "palette"}
_PNG_COLOURS = {
    0: ("greyscale", 1),
    2: ("RGB", 3),
    3: ("palette", 1),
    4: ("greyscale", 2),
    6: ("RGB", 4),
}
_PHOTOMETRIC = {
    0: "greyscale",
    1: "greyscale",
    2: "RGB",
    3: "palette",
    5: "CMYK",
    6: "YCbCr",
    8: "CIELab",
}
_COMPRESSIONS = {
    1: "none",
    2: "CCITT RLE",
    3: "CCITT Group 3",
    4: "CCITT Group 4",
    5: "LZW",
    6: "JPEG (old style)",
    7: "JPEG",
    8: "Deflate",
    32773: "PackBits",
    32946: "Deflate",
    34712: "JPEG 2000",
    34925: "LZMA",
    50000: "Zstandard",
}
_WEBP_CODINGS = {b"VP8 ": "WebP lossy", b"VP8L": "WebP lossless"}
_PER_INCH = {2: 1.0, 3: 2.54}
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_SOFTWARE, _DATE_TIME, _EXIF, _TAKEN, _TAKEN_ZONE = 305, 306, 0x8769, 0x9003, 0x9011


def extract(file: BinaryIO, found: Findings) -> None:
    head = file.read(32)
    file.seek(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if head[:2] in (b"II", b"MM"):
                _tiff(file, head, found)
            else:
                _other(file, head, found)
        except PIL.UnidentifiedImageError:
            raise ValueError("its header is damaged, or of a kind that is not supported") from None
        finally:
            for warning in caught:
                found.add_complaint(str(warning.message))


def describe_profile(profile: object, found: Findings) -> None:
    if isinstance(profile, bytes) and profile:
        try:
            description = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description
        except OSError:
            found.add_complaint("its ICC profile cannot be read")
        else:
            found.add_properties(iccProfile=description or "unnamed")


def _tiff(file: BinaryIO, head: bytes, found: Findings) -> None:
    """Read the directories alone, since Pillow opens only layouts that it could decode."""
    tags = _directory(head)
    seen: set[int] = set()
    while tags.next and tags.next not in seen and len(seen) < _MOST_FRAMES:
        if tags.next >= size_of(file):
            raise ValueError("it is cut short: an image directory lies beyond its end")
        seen.add(tags.next)
        file.seek(tags.next)
        tags.next = 0
        tags.load(file)
        if len(seen) == 1:
            _first_directory(tags, found)
            if isinstance(place := tags.get(_EXIF), int) and 0 < place < size_of(file):
                taken = _directory(head)
                file.seek(place)
                taken.load(file)
                _capture_time(taken, found)
            found.set_created(tags.get(_DATE_TIME))  # which each edit may have moved
        pieces = zip(
            _as_tuple(tags.get(273, tags.get(324))),
            _as_tuple(tags.get(279, tags.get(325))),
            strict=False,
        )
        if max((start + length for start, length in pieces), default=0) > size_of(file):
            raise ValueError("it is cut short: image data lies beyond its end")
    if not seen:
        raise ValueError("it has no image directory")
    found.add_properties(frameCount=len(seen))


def _directory(head: bytes) -> TiffImagePlugin.ImageFileDirectory_v2:
    # Pillow knows BigTIFF's mark only in little-endian order, but takes the order separately.
    header = b"II+\0" + head[4:16] if b"+" in head[2:4] else head[:8]
    return TiffImagePlugin.ImageFileDirectory_v2(header, prefix=head[:2])


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else () if value is None else (value,)


def _first_directory(tags: TiffImagePlugin.ImageFileDirectory_v2, found: Findings) -> None:
    if not (isinstance(tags.get(256), int) and isinstance(tags.get(257), int)):
        raise ValueError("its first directory gives no width or height")
    depth, compression = (*_as_tuple(tags.get(258)), 1)[0], tags.get(259, 1)
    space = _PHOTOMETRIC.get(tags.get(262, -1))
    found.add_properties(
        width=tags[256],
        height=tags[257],
        bitDepth=depth,
        samplesPerPixel=tags.get(277, 1),
        colourSpace="bilevel" if (space, depth) == ("greyscale", 1) else space,
        compression=_COMPRESSIONS.get(compression, f"TIFF scheme {compression}"),
    )
    _resolution(tags, found)
    describe_profile(tags.get(34675), found)
    found.add_application(tags.get(_SOFTWARE))


def _capture_time(tags: Any, found: Findings) -> None:
    found.set_created(f"{tags.get(_TAKEN, '')}{tags.get(_TAKEN_ZONE, '')}")
    found.set_created(tags.get(_TAKEN))  # an unknown zone is written as blanks around a colon


def _resolution(tags: Any, found: Findings) -> None:
    factor = _PER_INCH.get(tags.get(_RESOLUTION_UNIT, 2))
    if factor and tags.get(_X_RESOLUTION) and tags.get(_Y_RESOLUTION):
        x, y = (float(tags[tag]) * factor for tag in (_X_RESOLUTION, _Y_RESOLUTION))
        found.add_properties(xResolution=x, yResolution=y)


def _other(file: BinaryIO, head: bytes, found: Findings) -> None:
    # First, since Pillow gives no cause for a WebP file that is cut short.
    webp_coding = _webp_coding(file) if head[8:12] == b"WEBP" else None
    file.seek(0)
    image: Any = Image.open(file, formats=("JPEG", "PNG", "GIF", "WEBP", "BMP"))
    info, mode = dict(image.info), image.mode.partition(";")[0]
    space = _SPACES.get(mode) or _SPACES.get(mode[:-1]) or mode.rstrip("AX")
    samples = len(image.getbands())
    if webp_coding:
        depth, compression, samples = 8, webp_coding[0], 3 + webp_coding[1]
    else:
        depth, compression = _coding(image, head)
    if image.format == "PNG" and mode != "1":  # Pillow has no mode for 16-bit grey with alpha
        space, samples = _PNG_COLOURS[head[25]]
    found.add_properties(
        width=image.width,
        height=image.height,
        bitDepth=depth,
        samplesPerPixel=samples,
        colourSpace=space,
        compression=compression,
    )
    describe_profile(info.get("icc_profile"), found)
    # Not getexif(), which decodes a PNG to look for Exif data behind its pixels.
    exif = Image.Exif()
    if info.get("exif"):
        exif.load(info["exif"])
    # Pillow makes up 72 dpi for a JPEG whose Exif data states none.
    if all(info.get("dpi", (0,))) and info.get(
        "jfif_unit", int("exif" not in info or image.format == "PNG")
    ):
        found.add_properties(
            xResolution=round(float(info["dpi"][0]), 1), yResolution=round(float(info["dpi"][1]), 1)
        )
    else:
        _resolution(exif, found)
    found.add_application(info.get("Software") or exif.get(_SOFTWARE))
    _capture_time(exif.get_ifd(_EXIF), found)
    found.set_created(info.get("Creation Time"))
    frames = truncation.gif_frames(file) if image.format == "GIF" else getattr(image, "n_frames", 1)
    found.add_properties(frameCount=frames)
    if image.format == "PNG" and size_of(file) <= _LARGEST_CHECKED_PNG:
        image.verify()  # the chunks' checksums
    elif image.format == "PNG":
        truncation.check_png(file)
    elif image.format == "BMP" and struct.unpack_from("<I", head, 2)[0] > size_of(file):
        raise ValueError("it is cut short: its header gives a larger size")
    elif image.format in ("JPEG", "MPO"):
        truncation.check_jpeg(file)


def _coding(image: Any, head: bytes) -> tuple[int, str]:
    """Return the bits of each sample, which Pillow's modes round to what it can hold."""
    if image.format == "PNG":
        return head[24], "Deflate"
    if image.format == "GIF":
        return (head[10] & 7) + 1 if head[10] & 0x80 else 8, "LZW"
    if image.format == "BMP":
        bits = head[24] if head[14] == 12 else head[28]
        return {16: 5, 24: 8, 32: 8}.get(bits, bits), "RLE" if image.info["compression"] in (
            1,
            2,
        ) else "none"
    return image.bits, "JPEG, progressive" if image.info.get("progressive") else "JPEG"


def _webp_coding(file: BinaryIO) -> tuple[str | None, bool]:
    """Return the compression, unless frames differ in it, and whether there is alpha."""
    chunks = list(_webp_chunks(file))
    codings = {_WEBP_CODINGS[kind] for kind, _ in chunks if kind in _WEBP_CODINGS}
    kind, data = chunks[0] if chunks else (b"", b"")
    flags = {b"VP8X": data[:1], b"VP8L": data[4:5]}.get(kind, b"")
    return codings.pop() if len(codings) == 1 else None, bool(int.from_bytes(flags) & 0x10)


def _webp_chunks(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    file.seek(4)
    at, end = 12, 8 + int.from_bytes(file.read(4), "little")
    if end > size_of(file):
        raise ValueError("it is cut short: its header gives a larger size")
    while at + 8 <= end:
        file.seek(at)
        kind, length = file.read(4), int.from_bytes(file.read(4), "little")
        if not kind.strip(b"\0"):
            return
        yield kind, file.read(5)
        # A frame of an animation holds chunks of its own, after 16 bytes.
        at += 8 + (16 if kind == b"ANMF" else length + length % 2)
