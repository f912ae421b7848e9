"""Compress the catalog's copies of records, with Zstandard (RFC 8878) and a dictionary."""

import threading
from functools import cached_property
from pathlib import Path

import zstandard

from premisagent.model.errors import CatalogDamagedError

_LARGEST = 1 << 30


class _Codec(threading.local):
    """Its contexts are costly to make, and threads must not share them."""

    @cached_property
    def _dictionary(self) -> zstandard.ZstdCompressionDict:
        """What most records have in common. Every catalog depends on it: it must never change."""
        text = Path(__file__).with_name("dictionary.bin").read_bytes()
        return zstandard.ZstdCompressionDict(text, dict_type=zstandard.DICT_TYPE_RAWCONTENT)

    @cached_property
    def packer(self) -> zstandard.ZstdCompressor:
        return zstandard.ZstdCompressor(level=1, dict_data=self._dictionary, write_checksum=True)

    @cached_property
    def unpacker(self) -> zstandard.ZstdDecompressor:
        return zstandard.ZstdDecompressor(dict_data=self._dictionary)


_codec = _Codec()


def pack(turtle: bytes) -> bytes:
    return _codec.packer.compress(turtle)


def unpack(packed: bytes) -> bytes:
    try:
        # A damaged header could ask for any amount of memory.
        if 0 < zstandard.frame_content_size(packed) <= _LARGEST:
            return _codec.unpacker.decompress(packed)
    except (TypeError, zstandard.ZstdError):
        pass
    raise CatalogDamagedError("a record in the catalog is damaged")
