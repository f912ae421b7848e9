"""Read TIFF and the camera raw formats built on it, in which a thumbnail may come first."""

from collections.abc import Iterator
from operator import add
from typing import NamedTuple

from premisagent.examine.extract.images import embedded, jpeg
from premisagent.examine.extract.images.directories import Directories, Directory
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source

_MOST_DIRECTORIES = 100_000
_SENSOR = "colour filter array"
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
    32803: _SENSOR,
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
_KIND, _OLD_KIND, _WIDTH, _HEIGHT, _DEPTH, _COMPRESSION, _COLOURS = (
    254,
    255,
    256,
    257,
    258,
    259,
    262,
)
_SAMPLES, _SUBDIRECTORIES, _PROFILE, _STRIPS, _CANON_SLICES = 277, 330, 34675, 273, 50752
_REDUCED_OR_MASK = 0b1101
# The tags for the offsets and the lengths of strips, of tiles, and of a JPEG preview.
_DATA = ((_STRIPS, 279), (324, 325), (513, 514))


class _Image(NamedTuple):
    """The main image is the greatest of these."""

    is_full: bool
    is_raw: bool
    pixels: int
    place: int


def read(source: Source, found: TraitsBuilder) -> None:
    tiff = Directories(source)
    pages: list[_Image] = []
    end, is_complete = 0, False
    try:
        for page in _pages(tiff):
            images = [_image(place, tags) for place, tags in page if _pixels(tags)]
            pages += [max(images)] if images else []
            end = max(end, *(_end_of_data(tags) for _, tags in page))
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


def _pages(tiff: Directories) -> Iterator[list[tuple[int, Directory]]]:
    """Yield each directory of the chain, with those below it."""
    seen: set[int] = set()
    place = tiff.first
    while place and place not in seen:
        page: list[tuple[int, Directory]] = []
        waiting = [place]
        while waiting:
            if (place := waiting.pop()) and place not in seen:
                if len(seen) >= _MOST_DIRECTORIES:
                    raise FormatError(f"it has more than {_MOST_DIRECTORIES:,} directories")
                seen.add(place)
                tags = tiff.at(place)
                waiting += (*tags.numbers(_SUBDIRECTORIES, 1024), tags.next if page else 0)
                page.append((place, tags))
        yield page
        place = page[0][1].next


def _pixels(tags: Directory) -> int:
    return tags.number(_WIDTH) * tags.number(_HEIGHT) or int(_CANON_SLICES in tags)


def _image(place: int, tags: Directory) -> _Image:
    is_full = not tags.number(_KIND) & _REDUCED_OR_MASK and tags.number(_OLD_KIND) != 2
    is_raw = tags.number(_COLOURS) in (32803, 34892) or _CANON_SLICES in tags
    return _Image(is_full, is_full and is_raw, _pixels(tags), -place)


def _main(pages: list[_Image]) -> int:
    """Return the place of the sensor's image, or else of the first page that is no thumbnail."""
    full = [each for each in pages if each.is_full]
    return -next((each for each in full if each.is_raw), full[0] if full else max(pages)).place


def _end_of_data(tags: Directory) -> int:
    ends = [
        max(map(add, tags.numbers(offsets), tags.numbers(lengths)), default=0)
        for offsets, lengths in _DATA
        if offsets in tags and tags.number(offsets) != 0xFFFFFFFF
    ]
    exif = tags.number(embedded.EXIF_DIRECTORY)
    return max(tags.end, exif + 2 if exif else 0, *ends)


def _describe(tiff: Directories, place: int, found: TraitsBuilder) -> None:
    tags = tiff.at(place)
    if _CANON_SLICES in tags:
        _describe_canon(tiff.source, tags, found)
    else:
        # A value that is missing from a file that was cut must not pass for the default.
        depth = tags.number(_DEPTH, int(_DEPTH not in tags))
        space = _PHOTOMETRIC.get(tags.number(_COLOURS, -1))
        compression = tags.number(_COMPRESSION, 1)
        found.add_properties(
            width=tags.number(_WIDTH),
            height=tags.number(_HEIGHT),
            bitDepth=depth or None,
            samplesPerPixel=tags.number(_SAMPLES, 1),
            colourSpace="bilevel" if (space, depth) == ("greyscale", 1) else space,
            compression=_COMPRESSIONS.get(compression, f"TIFF scheme {compression}"),
        )
    embedded.add_resolution(embedded.resolution_in(tags), found)
    embedded.describe_profile(tags.data(_PROFILE, embedded.LARGEST), found)
    _describe_making(tiff, [tags, tiff.at(tiff.first)], found)


def _describe_making(tiff: Directories, directories: list[Directory], found: TraitsBuilder) -> None:
    """What is said of the whole file may be in the thumbnail's directory."""
    found.add_application(next(filter(None, (d.text(embedded.SOFTWARE) for d in directories)), ""))
    for place in {tags.number(embedded.EXIF_DIRECTORY) for tags in directories} - {0}:
        try:
            embedded.set_capture_time(tiff.at(place), found)
        except FormatError:
            found.add_complaint("its Exif data cannot be read")
    for tags in directories:
        found.set_created(tags.text(embedded.DATE_TIME))  # which each edit may have moved


def _describe_canon(source: Source, tags: Directory, found: TraitsBuilder) -> None:
    """In CR2, the sensor's image is a lossless JPEG that holds it in vertical slices."""
    frame = jpeg.frame_at(source, tags.number(_STRIPS))
    slices, wide, last = (*tags.numbers(_CANON_SLICES, 3), 0, 0, 0)[:3]
    width = slices * wide + last or frame.width * frame.samples
    is_mosaic = frame.samples != 3  # the small sizes have been turned into colours already
    if not width:
        raise FormatError("its raw image has no width")
    found.add_properties(
        width=width if is_mosaic else frame.width,
        height=frame.width * frame.height * frame.samples // width if is_mosaic else frame.height,
        bitDepth=frame.depth,
        samplesPerPixel=1 if is_mosaic else 3,
        colourSpace=_SENSOR if is_mosaic else "YCbCr",
        compression=frame.coding,
    )


def _describe_panasonic(tiff: Directories, found: TraitsBuilder) -> bool:
    if tiff.source.read(0, 4) != b"IIU\0":
        return False
    tags = tiff.at(tiff.first)
    if not (tags.number(2) and tags.number(3)):
        return False
    found.add_properties(width=tags.number(2), height=tags.number(3), colourSpace=_SENSOR)
    found.add_properties(bitDepth=tags.number(10) or None, samplesPerPixel=1)
    _describe_making(tiff, [tags], found)
    return True
