"""Walk the boxes that MP4, QuickTime, HEIF, Canon's CR3 and JPEG 2000 are made of."""

from collections.abc import Iterator

from premisagent.examine.formats.source import STEPS, Chunk, Source

# Anything else may be a tag or padding that was appended, in which four letters pass for a length.
_KINDS = b"""ftyp styp moov mdat moof mfra sidx meta free skip wide pnot PICT uuid udta emsg prft
    jp2h jp2c jp2i uinf asoc rreq jpch jplh ftbl jxlc jxlp jxll jbrd brob Exif"""
_AT_THE_TOP = frozenset((*_KINDS.split(), b"xml "))
_MOST_SAMPLES_IN_A_CHUNK = 1 << 20


def inside(source: Source, parent: Chunk | None, skip: int = 0) -> Iterator[Chunk]:
    """Yield the inner boxes, up to the first thing that cannot be one.

    `skip` is the length of the fields that come before them.
    """
    at, end = (parent.start + skip, min(parent.end, source.size)) if parent else (0, 0)
    for _ in STEPS:
        if at + 8 > end:
            return
        length, kind = source.unpack(">I4s", at)
        header = 16 if length == 1 else 8
        if length == 1:
            length = source.number(">Q", at + 8) if at + 16 <= end else 16
        length = length or end - at
        if length < header:
            return
        yield Chunk(kind, at + header, at + length)
        at += length


def whole(source: Source) -> Chunk:
    """Return the file as the parent of its outermost boxes."""
    return Chunk(b"", 0, source.size)


def find(source: Source, parent: Chunk | None, path: bytes, skip: int = 0) -> Chunk | None:
    """Return the first box at a path such as `mdia/minf`."""
    for kind in path.split(b"/"):
        parent = next((each for each in inside(source, parent, skip) if each.kind == kind), None)
        skip = 0
    return parent


def require_whole(source: Source) -> None:
    """Require the outermost boxes, and the last samples of each track."""
    movie, has_media = None, False
    for box in inside(source, whole(source)):
        if box.kind in _AT_THE_TOP:
            source.require(box.end)
        if box.kind == b"moov":
            movie = box
        elif box.kind in (b"moof", b"mdat"):
            has_media = box.kind == b"mdat"
    if not has_media and find(source, whole(source), b"moof"):
        source.require(source.size + 8)  # a fragment's header, without its media
    # The cut may fall between two boxes, or in one that is said to run to the end of the file.
    for track in inside(source, movie):
        if track.kind == b"trak" and (media := find(source, track, b"mdia/minf")):
            _last_chunk(source, media)


def _last_chunk(source: Source, media: Chunk) -> None:
    references = inside(source, find(source, media, b"dinf/dref"), 8)
    if not all(source.read(each.start + 3, 1) == b"\1" for each in references):
        return  # its media is in another file
    tables = {each.kind: each for each in inside(source, find(source, media, b"stbl"))}
    width = 8 if b"co64" in tables else 4
    if not (chunk := _last_entries(source, tables.get(b"co64") or tables.get(b"stco"), 4, width)):
        return
    samples = int.from_bytes(_last_entries(source, tables.get(b"stsc"), 4, 12)[4:8])
    sizes = tables.get(b"stsz")
    length = 0
    # A size that all samples share may be a made-up 1, as it is for sound in QuickTime.
    if sizes and (shared := int.from_bytes(source.read(sizes.start + 4, 4))):
        length = samples * shared if shared > 1 else 0
    elif samples <= _MOST_SAMPLES_IN_A_CHUNK:
        last = _last_entries(source, sizes, 8, 4, samples)
        length = sum(int.from_bytes(last[at : at + 4]) for at in range(0, len(last), 4))
    source.require(int.from_bytes(chunk) + length)


def _last_entries(
    source: Source, table: Chunk | None, skip: int, width: int, many: int = 1
) -> bytes:
    """Return the end of a table, in which `skip` bytes come before the number of entries."""
    if table is None:
        return b""
    count = int.from_bytes(source.read(table.start + skip, 4))
    end = table.start + skip + 4 + count * width
    is_there = many <= count and end <= table.end
    return source.read(end - many * width, many * width) if is_there else b""
