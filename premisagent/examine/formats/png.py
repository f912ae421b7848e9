"""Walk the chunks of a PNG file."""

import zlib
from collections.abc import Iterator

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError, InvalidError
from premisagent.examine.formats.source import Chunk, Source

END_MARKER = b"\0\0\0\0IEND\xae\x42\x60\x82"


def chunks(source: Source) -> Iterator[Chunk]:
    """Yield each whole chunk, up to and with the end marker."""
    if source.unpack("8s", 0) != (b"\x89PNG\r\n\x1a\n",):
        raise InvalidError("it does not start with PNG's signature")
    at = 8
    while at < source.size:
        length, kind = source.unpack(">I4s", at)
        if not kind.isalpha():
            raise InvalidError(f"the chunk at byte {at:,} has no name")
        end = at + 12 + length
        if end > source.size and kind != b"IEND" and source.tail(8)[:4] == b"IEND":
            raise InvalidError("a chunk has an impossible length")
        source.require(end)
        yield Chunk(kind, at + 8, end - 4)
        if kind == b"IEND":
            return
        at = end
    raise CutShortError(NO_END_MARKER)


def checked(source: Source, chunk: Chunk) -> Chunk:
    """Return the chunk, or raise InvalidError if it does not match its checksum."""
    checksum = 0
    for piece in source.pieces(chunk.start - 4, chunk.end):
        checksum = zlib.crc32(piece, checksum)
    if checksum == int.from_bytes(source.read(chunk.end, 4)):
        return chunk
    name, at = chunk.kind.decode(), chunk.start - 8
    raise InvalidError(f"the {name} chunk at byte {at:,} does not match its checksum")
