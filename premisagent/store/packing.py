"""Compress the catalog's copies of records."""

import zlib
from functools import cache
from pathlib import Path

from premisagent.model.errors import CatalogDamagedError


@cache
def _dictionary() -> bytes:
    """What most records have in common. Every catalog depends on it, so it must never change."""
    return Path(__file__).with_name("dictionary.bin").read_bytes()


def pack(turtle: bytes) -> bytes:
    # With zlib's usual tables, clearing them takes longer than compressing a record.
    packer = zlib.compressobj(1, wbits=14, memLevel=5, zdict=_dictionary())
    return packer.compress(turtle) + packer.flush()


def unpack(packed: bytes) -> bytes:
    try:
        unpacker = zlib.decompressobj(zdict=_dictionary())
        turtle = unpacker.decompress(packed)
        if unpacker.eof:
            return turtle
    except (TypeError, zlib.error):
        pass
    raise CatalogDamagedError(
        "a record in the catalog is damaged; `premisagent reindex` rebuilds it"
    )
