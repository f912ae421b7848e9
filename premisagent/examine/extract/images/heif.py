"""Read HEIC, AVIF and other HEIF files, whose main image is one item among thumbnails and tiles."""

from collections import defaultdict

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.boxes import find, inside, whole
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import LARGEST_CONTENT, Chunk, Source

_CODINGS = {
    b"hvcC": "HEVC",
    b"av1C": "AV1",
    b"avcC": "AVC",
    b"vvcC": "VVC",
    b"j2kH": "JPEG 2000",
    b"jpgC": "JPEG",
    b"uncC": "none",
}
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_LARGEST_TABLE = 1 << 20
_VISUAL_ENTRY = 78
"""The length of the fields that come before the boxes in a track's description."""


def read(source: Source, found: TraitsBuilder) -> None:
    meta = find(source, whole(source), b"meta")
    track = _picture_track(source)
    if meta and find(source, meta, b"pitm", 4):
        source.require(meta.end)
        _describe_main_item(source, _Items(source, meta), found)
    elif entry := next(inside(source, find(source, track, b"stsd"), 8), None):
        width, height = source.unpack(">HH", entry.start + 24)
        found.add_properties(width=width, height=height)
        _describe_coding(source, list(inside(source, entry, _VISUAL_ENTRY)), False, found)
    else:
        raise FormatError("it has no main image")
    frames = find(source, track, b"stsz")
    found.add_properties(frameCount=source.number(">I", frames.start + 8) if frames else 1)


def _picture_track(source: Source) -> Chunk | None:
    for track in inside(source, find(source, whole(source), b"moov")):
        handler = find(source, track, b"mdia/hdlr") if track.kind == b"trak" else None
        if handler and source.read(handler.start + 8, 4) in (b"pict", b"vide"):
            return find(source, track, b"mdia/minf/stbl")
    return None


class _Fields:
    """The numbers in a box that starts with a version and flags, one after another."""

    def __init__(self, source: Source, box: Chunk | None, *, has_version: bool = True) -> None:
        self._data = source.content(box, _LARGEST_TABLE) if box else bytes(8)
        self._at = 0
        self.version, self.flags = (self.take(1), self.take(3)) if has_version else (0, 0)

    def take(self, width: int) -> int:
        self._at += width
        if self._at > len(self._data):
            raise FormatError("its table of images is damaged")
        return int.from_bytes(self._data[self._at - width : self._at])


class _Items:
    def __init__(self, source: Source, meta: Chunk) -> None:
        self._source, self._boxes = source, {box.kind: box for box in inside(source, meta, 4)}
        fields = _Fields(source, self._boxes[b"pitm"])
        self.main = fields.take(4 if fields.version else 2)
        self.properties = self._properties()
        self.references = self._references()

    def _properties(self) -> dict[int, list[Chunk]]:
        source, parent = self._source, self._boxes.get(b"iprp")
        shared = list(inside(source, find(source, parent, b"ipco")))
        properties: dict[int, list[Chunk]] = defaultdict(list)
        for box in inside(source, parent):
            fields = _Fields(source, box if box.kind == b"ipma" else None)
            width = 1 + fields.flags % 2
            for _ in range(fields.take(4)):
                item = fields.take(4 if fields.version else 2)
                indexes = [fields.take(width) % (1 << 8 * width - 1) for _ in range(fields.take(1))]
                properties[item] += [shared[n - 1] for n in indexes if 0 < n <= len(shared)]
        return properties

    def _references(self) -> list[tuple[bytes, int, int]]:
        """Return each reference's kind, the item that it is from, and the one that it is to."""
        parent, references = self._boxes.get(b"iref"), []
        width = 4 if _Fields(self._source, parent).version else 2
        for box in inside(self._source, parent, 4):
            fields = _Fields(self._source, box, has_version=False)
            item = fields.take(width)
            references += [(box.kind, item, fields.take(width)) for _ in range(fields.take(2))]
        return references

    def first_exif(self) -> int | None:
        table = self._boxes.get(b"iinf")
        for box in inside(self._source, table, 8 if _Fields(self._source, table).version else 6):
            fields = _Fields(self._source, box)
            if fields.version >= 2:
                item, _ = fields.take(4 if fields.version > 2 else 2), fields.take(2)
                if fields.take(4).to_bytes(4) == b"Exif":
                    return item
        return None

    def extents(self) -> list[tuple[int, int, int]]:
        """Return each piece of an item that is in this file: the item, the offset, the length."""
        fields, extents = _Fields(self._source, self._boxes.get(b"iloc")), []
        (offset, length), (base, index) = (divmod(fields.take(1), 16) for _ in range(2))
        width, within = 4 if fields.version > 1 else 2, self._boxes.get(b"idat")
        for _ in range(fields.take(width)):
            item, method = fields.take(width), fields.take(2) % 16 if fields.version else 0
            is_elsewhere, start = fields.take(2) or method > 1, fields.take(base)
            start += within.start if within and method == 1 else 0
            for _ in range(min(fields.take(2), 1 << 16 if offset + length else 1)):
                fields.take(index if fields.version else 0)
                extent = (item, start + fields.take(offset), fields.take(length))
                extents += [] if is_elsewhere else [extent]
        return extents


def _describe_main_item(source: Source, items: _Items, found: TraitsBuilder) -> None:
    own = items.properties[items.main]
    if not (size := _first(own, b"ispe")):
        raise FormatError("its main image has no size")
    width, height = source.unpack(">II", size.start + 4)
    if crop := _first(own, b"clap"):  # a codec may need an even size, or a multiple of 8
        wide, wide_per, high, high_per = source.unpack(">4I", crop.start)
        if wide_per and high_per:
            width, height = wide // wide_per, high // high_per
    found.add_properties(width=width, height=height)
    # A grid leaves its coding to its tiles.
    parts = [to for kind, item, to in items.references if (kind, item) == (b"dimg", items.main)][:1]
    auxiliary = {
        i for kind, i, to in items.references if kind == b"auxl" and to in (items.main, *parts)
    }
    kinds = filter(None, (_first(items.properties[item], b"auxC") for item in auxiliary))
    has_alpha = any(source.read(box.start + 4, 64).startswith(_ALPHA) for box in kinds)
    _describe_coding(source, own + (items.properties[parts[0]] if parts else []), has_alpha, found)
    extents, exif = items.extents(), items.first_exif()
    source.require(max((at + length for _, at, length in extents), default=0))
    if place := next((each for each in extents if each[0] == exif), None):
        data = source.read(place[1], min(place[2], LARGEST_CONTENT))
        resolution = embedded.describe_exif(data[4 + int.from_bytes(data[:4]) :], found)
        embedded.add_resolution(resolution, found)


def _describe_coding(
    source: Source, boxes: list[Chunk], has_alpha: bool, found: TraitsBuilder
) -> None:
    colours = depth = None
    if stated := _first(boxes, b"pixi"):
        colours, depth = source.unpack("BB", stated.start + 4)
    elif hevc := _first(boxes, b"hvcC"):
        chroma, luma = source.unpack("BB", hevc.start + 16)
        colours, depth = 3 if chroma & 3 else 1, 8 + luma % 8
    elif av1 := _first(boxes, b"av1C"):
        flags = source.number("B", av1.start + 2)
        colours, depth = 1 if flags & 0x10 else 3, 12 if flags & 0x20 else 10 if flags & 0x40 else 8
    found.add_properties(
        bitDepth=depth,
        samplesPerPixel=colours and colours + has_alpha,
        colourSpace={1: "greyscale", 3: "RGB"}.get(colours or 0),
        compression=next((_CODINGS[box.kind] for box in boxes if box.kind in _CODINGS), None),
    )
    for box in boxes:
        if box.kind == b"colr" and source.read(box.start, 4) in (b"prof", b"rICC"):
            embedded.describe_profile(source.content(box)[4:], found)
            return


def _first(boxes: list[Chunk], kind: bytes) -> Chunk | None:
    return next((each for each in boxes if each.kind == kind), None)
