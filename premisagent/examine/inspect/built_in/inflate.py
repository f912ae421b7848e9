"""Decompress a zlib or gzip stream piece by piece, whatever its size."""

import zlib
from collections.abc import Iterator

from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.formats.source import PIECE


class Inflater:
    def __init__(self, what: str, window_bits: int = zlib.MAX_WBITS) -> None:
        self._what, self._stream = what, zlib.decompressobj(window_bits)

    @property
    def ended(self) -> bool:
        """Tell whether the end has come, and the checksum there was right."""
        return self._stream.eof

    @property
    def rest(self) -> bytes:
        return self._stream.unused_data

    def count(self, data: bytes) -> int:
        """Decompress more data, and return only how many bytes come of it."""
        return sum(map(len, self.feed(data)))

    def feed(self, data: bytes) -> Iterator[bytes]:
        try:
            while not self.ended and (piece := self._stream.decompress(data, PIECE)):
                yield piece
                data = self._stream.unconsumed_tail
        except zlib.error as error:
            cause = str(error).rpartition(": ")[2]
            if cause in ("incorrect data check", "incorrect length check"):
                raise InvalidError(f"{self._what} does not match its checksum") from None
            raise InvalidError(f"{self._what} cannot be decompressed ({cause})") from None
