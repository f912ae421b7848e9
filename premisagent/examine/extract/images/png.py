"""Read PNG and APNG, however large their profile and their text."""

import zlib

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import png
from premisagent.examine.formats.errors import FormatError
from premisagent.examine.formats.source import LARGEST_CONTENT, LARGEST_SEARCHED, Chunk, Source

_COLOURS = {
    0: ("greyscale", 1),
    2: ("RGB", 3),
    3: ("palette", 1),
    4: ("greyscale", 2),
    6: ("RGB", 4),
}
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_KEYWORDS = (b"Software", b"Creation Time")
_LONGEST_TEXT = 4096


def read(source: Source, found: TraitsBuilder) -> None:
    first: dict[bytes, Chunk] = {}
    texts: dict[bytes, str] = {}
    # In a large file, no checksum is tested, and an end marker spares going through the pixels.
    is_small = source.size <= LARGEST_SEARCHED
    has_end = not is_small and png.END_MARKER in source.tail()
    is_tested = is_small and found.wants_traits
    try:
        for chunk in png.chunks(source, checksums="last" if is_tested else "never"):
            first.setdefault(chunk.kind, chunk)
            if chunk.kind == b"IDAT" and has_end:
                break
            if chunk.kind in _TEXTS:
                keyword, _, rest = source.content(chunk, _LONGEST_TEXT).partition(b"\0")
                if keyword in _KEYWORDS and keyword not in texts:
                    texts[keyword] = _text(chunk.kind, rest)
    finally:
        if has_header := b"IHDR" in first and first[b"IHDR"].length >= 13:
            _describe(source, first, texts, found)
    if not has_header:
        raise FormatError("it has no header")


def _describe(
    source: Source, first: dict[bytes, Chunk], texts: dict[bytes, str], found: TraitsBuilder
) -> None:
    def content(kind: bytes) -> bytes:
        return source.content(first.get(kind))

    width, height, depth, colours = source.unpack(">IIBB", first[b"IHDR"].start)
    space, samples = _COLOURS.get(colours, (None, None))
    found.add_properties(
        width=width,
        height=height,
        bitDepth=depth,
        samplesPerPixel=samples,
        colourSpace="bilevel" if (colours, depth) == (0, 1) else space,
        compression="Deflate",
        frameCount=int.from_bytes(content(b"acTL")[:4]) or 1,
    )
    if profile := content(b"iCCP").partition(b"\0")[2][1:]:
        embedded.describe_profile(_inflated(profile, LARGEST_CONTENT) or profile, found)
    found.add_application(texts.get(b"Software"))
    in_exif, scale = embedded.describe_exif(content(b"eXIf"), found), content(b"pHYs")
    unit = embedded.METRES_PER_INCH if scale[8:] == b"\1" else 0
    stated = embedded.scaled(int.from_bytes(scale[:4]), int.from_bytes(scale[4:8]), unit)
    embedded.add_resolution(stated or in_exif, found)
    found.set_created(texts.get(b"Creation Time"))


def _text(kind: bytes, data: bytes) -> str:
    if kind == b"iTXt":
        text = data[2:].split(b"\0", 2)[-1]  # after the language and the translated keyword
        text = _inflated(text, _LONGEST_TEXT) if data[:1] == b"\1" else text
        return text.decode(errors="replace")
    return (_inflated(data[1:], _LONGEST_TEXT) if kind == b"zTXt" else data).decode("latin-1")


def _inflated(data: bytes, most: int) -> bytes:
    try:
        return zlib.decompressobj().decompress(data, most)
    except zlib.error:
        return b""
