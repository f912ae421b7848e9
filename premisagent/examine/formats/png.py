"""Walk the chunks of a PNG file."""

import zlib
from collections.abc import Iterator
from typing import Literal

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError, InvalidError
from premisagent.examine.formats.source import Chunk, Source

END_MARKER = b"\0\0\0\0IEND\xae\x42\x60\x82"


def chunks(source: Source, *, checksums: Literal["at once", "last", "never"]) -> Iterator[Chunk]:
    """Yield each whole chunk, up to and with the end marker.

    `checksums` says when a wrong one is raised. If last, a missing end comes before it.
    """
    if source.unpack("8s", 0) != (b"\x89PNG\r\n\x1a\n",):
        raise InvalidError("it does not start with PNG's signature")
    at, wrong = 8, ""
    while at < source.size:
        length, kind = source.unpack(">I4s", at)
        if not kind.isalpha():
            raise InvalidError(f"the chunk at byte {at:,} has no name")
        end = at + 12 + length
        if end > source.size and kind != b"IEND" and source.tail(8)[:4] == b"IEND":
            raise InvalidError("a chunk has an impossible length")
        source.require(end)
        if checksums != "never" and not (wrong or _has_right_checksum(source, at + 4, end - 4)):
            wrong = f"the {kind.decode()} chunk at byte {at:,} does not match its checksum"
        if wrong and (checksums == "at once" or kind == b"IEND"):
            raise InvalidError(wrong)
        yield Chunk(kind, at + 8, end - 4)
        if kind == b"IEND":
            return
        at = end
    raise CutShortError(NO_END_MARKER)


def _has_right_checksum(source: Source, start: int, end: int) -> bool:
    checksum = 0
    for piece in source.pieces(start, end):
        checksum = zlib.crc32(piece, checksum)
    return checksum == int.from_bytes(source.read(end, 4))
