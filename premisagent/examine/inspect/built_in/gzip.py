"""Decompress each member of a gzip file, and compare its checksum and length."""

import zlib

from premisagent.examine.formats.errors import CutShortError, InvalidError
from premisagent.examine.formats.source import PIECE, Source
from premisagent.examine.inspect.built_in.inflate import Inflater

_READ = 1 << 16
"""Small, as what is left of a read is copied for each member, and a WARC file has thousands."""


def validate(source: Source) -> list[str]:
    data = source.file.read(_READ)
    while True:
        member = Inflater("its data", 16 + zlib.MAX_WBITS)
        member.count(data)
        while not member.ended:
            if not (data := source.file.read(_READ)):
                raise CutShortError("it ends before its checksum")
            member.count(data)
        data = member.rest + (source.file.read(_READ) if len(member.rest) < 2 else b"")
        if not data.startswith(b"\x1f\x8b"):
            break
    while data:
        if data.strip(b"\0"):  # tape drives pad with zeros
            raise InvalidError("what follows its last whole member is not gzip data")
        data = source.file.read(PIECE)
    return []
