"""Read PNG and APNG, however large their profile and their text."""

import zlib
from collections.abc import Iterator

from premisagent.examine.extract.images import embedded
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import (
    NO_END_MARKER,
    CutShortError,
    FormatError,
    MalformedError,
)
from premisagent.examine.formats.source import LARGEST_SEARCHED, Source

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
_METRES_PER_INCH = 0.0254


def read(source: Source, found: TraitsBuilder) -> None:
    first: dict[bytes, tuple[int, int]] = {}
    texts: dict[bytes, str] = {}
    try:
        for kind, at, length in _chunks(source):
            first.setdefault(kind, (at, length))
            if kind in _TEXTS:
                keyword, _, rest = source.read(at, min(length, _LONGEST_TEXT)).partition(b"\0")
                if keyword in _KEYWORDS and keyword not in texts:
                    texts[keyword] = _text(kind, rest)
    finally:
        if first.get(b"IHDR", (0, 0))[1] >= 13:
            _describe(source, first, texts, found)
    if first.get(b"IHDR", (0, 0))[1] < 13:
        raise FormatError("it has no header")


def _chunks(source: Source) -> Iterator[tuple[bytes, int, int]]:
    """In a large file, no checksum is tested, and an end marker spares going through the pixels."""
    at, is_small, wrong = 8, source.size <= LARGEST_SEARCHED, b""
    has_end = not is_small and b"\0\0\0\0IEND\xae\x42\x60\x82" in source.tail()
    while at < source.size:
        length, kind = source.unpack(">I4s", at)
        if not kind.isalpha():
            raise MalformedError("a chunk has no name")
        if at + 12 + length > source.size and kind != b"IEND" and source.tail(8)[:4] == b"IEND":
            raise MalformedError("a chunk has an impossible length")
        checksum = source.number(">I", at + 8 + length)
        if is_small and not wrong and zlib.crc32(source.read(at + 4, length + 4)) != checksum:
            wrong = kind
        yield kind, at + 8, length
        if kind == b"IEND" or (kind == b"IDAT" and has_end):
            if wrong:
                raise MalformedError(f"the checksum of a chunk ({wrong.decode()}) is wrong")
            return
        at += 12 + length
    raise CutShortError(NO_END_MARKER)


def _describe(
    source: Source,
    first: dict[bytes, tuple[int, int]],
    texts: dict[bytes, str],
    found: TraitsBuilder,
) -> None:
    def content(kind: bytes) -> bytes:
        at, length = first.get(kind, (0, 0))
        return source.read(at, min(length, embedded.LARGEST))

    width, height, depth, colours = source.unpack(">IIBB", first[b"IHDR"][0])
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
        embedded.describe_profile(_inflated(profile, embedded.LARGEST) or profile, found)
    found.add_application(texts.get(b"Software"))
    in_exif, scale = embedded.describe_exif(content(b"eXIf"), found), content(b"pHYs")
    unit = _METRES_PER_INCH if scale[8:] == b"\1" else 0
    stated = embedded.scaled(int.from_bytes(scale[:4]), int.from_bytes(scale[4:8]), unit)
    embedded.add_resolution(stated or in_exif, found)
    found.set_created(texts.get(b"Creation Time"))


def _text(kind: bytes, data: bytes) -> str:
    if kind == b"iTXt":
        text = data[2:].split(b"\0", 2)[-1]  # after the language and the translated keyword
        return (_inflated(text, _LONGEST_TEXT) if data[:1] == b"\1" else text).decode(
            errors="replace"
        )
    return (_inflated(data[1:], _LONGEST_TEXT) if kind == b"zTXt" else data).decode("latin-1")


def _inflated(data: bytes, most: int) -> bytes:
    try:
        return zlib.decompressobj().decompress(data, most)
    except zlib.error:
        return b""
