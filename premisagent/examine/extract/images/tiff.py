"""Read TIFF and the camera raw formats built on it, in which a thumbnail may come first."""

from typing import NamedTuple

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.images.camera_raw import SENSOR
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import jpeg
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import LARGEST_CONTENT, Source
from premisagent.examine.formats.tiff import Directories, Directory, Tag

_PHOTOMETRIC = {
    0: "greyscale",
    1: "greyscale",
    2: "RGB",
    3: "palette",
    5: "CMYK",
    6: "YCbCr",
    8: "CIELab",
    9: "CIELab",
    10: "CIELab",
    32803: SENSOR,
    34892: "linear raw",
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
    34892: "JPEG",
    34925: "LZMA",
    50000: "Zstandard",
    52546: "JPEG XL",
}
_REDUCED_OR_MASK = 0b1101


class _Image(NamedTuple):
    """An image's rank. The main image is the greatest."""

    is_full: bool
    is_raw: bool
    pixels: int
    place: int


def read(source: Source, found: TraitsBuilder) -> None:
    tiff = Directories(source)
    pages: list[_Image] = []
    end, is_complete = 0, False
    try:
        for page in tiff.pages():
            images = [_image(tags) for tags in page if _pixels(tags)]
            pages += [max(images)] if images else []
            end = max(end, *(tags.end_of_data() for tags in page))
        is_complete = True
    finally:
        # What is left of a file that was cut may be only its thumbnail.
        if pages and (is_complete or any(each.is_full for each in pages)):
            _describe(tiff, _main(pages), found)
    if not pages and not _describe_panasonic(tiff, found):
        source.require(end)
        raise FormatError("none of its directories gives a width and a height")
    is_raw = source.read(8, 2) == b"CR" or any(each.is_raw for each in pages)
    frames = sum(each.is_full and each.is_raw == is_raw for each in pages)
    source.require(end)
    found.add_properties(frameCount=max(1, frames))


def _pixels(tags: Directory) -> int:
    return tags.number(Tag.WIDTH) * tags.number(Tag.HEIGHT) or int(Tag.CANON_SLICES in tags)


def _image(tags: Directory) -> _Image:
    is_full = not tags.number(Tag.KIND) & _REDUCED_OR_MASK and tags.number(Tag.OLD_KIND) != 2
    is_raw = tags.number(Tag.PHOTOMETRIC) in (32803, 34892) or Tag.CANON_SLICES in tags
    return _Image(is_full, is_full and is_raw, _pixels(tags), -tags.place)


def _main(pages: list[_Image]) -> int:
    """Return the place of the sensor's image, or else of the first page that is no thumbnail."""
    full = [each for each in pages if each.is_full]
    return -next((each for each in full if each.is_raw), full[0] if full else max(pages)).place


def _describe(tiff: Directories, place: int, found: TraitsBuilder) -> None:
    tags = tiff.at(place)
    if Tag.CANON_SLICES in tags:
        _describe_canon(tiff.source, tags, found)
    else:
        # A value that is missing from a file that was cut must not pass for the default.
        depth = tags.number(Tag.BITS, int(Tag.BITS not in tags))
        space = _PHOTOMETRIC.get(tags.number(Tag.PHOTOMETRIC, -1))
        compression = tags.number(Tag.COMPRESSION, 1)
        found.add_properties(
            width=tags.number(Tag.WIDTH),
            height=tags.number(Tag.HEIGHT),
            bitDepth=depth or None,
            samplesPerPixel=tags.number(Tag.SAMPLES, 1),
            colourSpace="bilevel" if (space, depth) == ("greyscale", 1) else space,
            compression=_COMPRESSIONS.get(compression, f"TIFF scheme {compression}"),
        )
    embedded.add_resolution(embedded.resolution_in(tags), found)
    embedded.describe_profile(tags.data(Tag.PROFILE, LARGEST_CONTENT), found)
    _describe_making(tiff, [tags, tiff.at(tiff.first)], found)


def _describe_making(tiff: Directories, directories: list[Directory], found: TraitsBuilder) -> None:
    """Add the software and the time of creation, which may be in the thumbnail's directory."""
    found.add_application(next(filter(None, (d.text(Tag.SOFTWARE) for d in directories)), ""))
    for place in {tags.number(Tag.EXIF_DIRECTORY) for tags in directories} - {0}:
        try:
            embedded.set_capture_time(tiff.at(place), found)
        except FormatError:
            found.add_complaint("its Exif data cannot be read")
    for tags in directories:
        found.set_created(tags.text(Tag.DATE_TIME))  # which each edit may have moved


def _describe_canon(source: Source, tags: Directory, found: TraitsBuilder) -> None:
    """Describe the sensor's image in CR2: a lossless JPEG that holds it in vertical slices."""
    frame = jpeg.frame_at(source, tags.number(Tag.STRIP_OFFSETS))
    slices, wide, last = (*tags.numbers(Tag.CANON_SLICES, 3), 0, 0, 0)[:3]
    width = slices * wide + last or frame.width * frame.samples
    is_mosaic = frame.samples != 3  # the small sizes have been turned into colours already
    if not width:
        raise FormatError("its raw image has no width")
    found.add_properties(
        width=width if is_mosaic else frame.width,
        height=frame.width * frame.height * frame.samples // width if is_mosaic else frame.height,
        bitDepth=frame.depth,
        samplesPerPixel=1 if is_mosaic else 3,
        colourSpace=SENSOR if is_mosaic else "YCbCr",
        compression=frame.coding,
    )


def _describe_panasonic(tiff: Directories, found: TraitsBuilder) -> bool:
    if tiff.source.read(0, 4) != b"IIU\0":
        return False
    tags = tiff.at(tiff.first)
    if not (tags.number(2) and tags.number(3)):
        return False
    found.add_properties(width=tags.number(2), height=tags.number(3), colourSpace=SENSOR)
    found.add_properties(bitDepth=tags.number(10) or None, samplesPerPixel=1)
    _describe_making(tiff, [tags], found)
    return True
