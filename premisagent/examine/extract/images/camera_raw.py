"""Read the camera raw formats that are not built on TIFF: Canon's CR3 and Fujifilm's RAF."""

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import jpeg
from premisagent.examine.formats.boxes import find, inside, whole
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import Source
from premisagent.examine.formats.tiff import Directories

SENSOR = "colour filter array"
_CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_FUJIFILM_SENSOR_SIZE = 0x100


def read_canon(source: Source, found: TraitsBuilder) -> None:
    """Describe the sensor's track. The others are a preview and a small raw image."""
    sizes = []
    for box in inside(source, find(source, whole(source), b"moov")):
        if box.kind == b"uuid" and source.read(box.start, 16) == _CANON:
            if exif := find(source, box, b"CMT2", 16):
                _capture_time(source.content(exif, 1 << 20), found)
        elif box.kind == b"trak":
            entry = find(source, find(source, box, b"mdia/minf/stbl/stsd"), b"CRAW", 8)
            if coding := find(source, entry, b"CMP1", 82):
                sizes.append(source.unpack(">II8xB", coding.start + 8))
    if not sizes:
        raise FormatError("it has no raw image")
    width, height, depth = max(sizes)
    _add_sensor(width, height, depth, found)


def _capture_time(data: bytes, found: TraitsBuilder) -> None:
    try:
        exif = Directories(Source(data))
        embedded.set_capture_time(exif.at(exif.first), found)
    except FormatError:
        found.add_complaint("its Exif data is damaged")


def read_fujifilm(source: Source, found: TraitsBuilder) -> None:
    preview, preview_length, tags, tags_length, raw, raw_length = source.unpack(">6I", 84)
    at = tags + 4
    for _ in range(min(source.number(">I", tags), 256)):
        tag, length = source.unpack(">HH", at)
        if tag == _FUJIFILM_SENSOR_SIZE:
            break
        at += 4 + length
    else:
        raise FormatError("it does not give the size of its raw image")
    height, width = source.unpack(">HH", at + 4)
    _add_sensor(width, height, None, found)
    embedded.describe_exif(jpeg.exif_at(source, preview), found)
    source.require(max(preview + preview_length, tags + tags_length, raw + raw_length))


def _add_sensor(width: int, height: int, depth: int | None, found: TraitsBuilder) -> None:
    found.add_properties(width=width, height=height, bitDepth=depth, frameCount=1)
    found.add_properties(samplesPerPixel=1, colourSpace=SENSOR)
