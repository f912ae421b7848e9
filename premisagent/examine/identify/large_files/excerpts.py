"""Join excerpts of a large file into a short one, and map its offsets back to the original."""

import re
from bisect import bisect_right
from collections.abc import Iterable

Excerpt = tuple[int, bytes]
"""An offset in the file, and the bytes there."""

_BYTE_MATCH = re.compile(r"byte match at (\d+, \d+|\[(\[\d+ \d+\] ?)+\])")
_SPAN = re.compile(r"(\d+)(,? )(\d+)")


class Abridgement:
    """Excerpts in the file's order, with each gap between them cut to `widest` and filled."""

    def __init__(self, excerpts: Iterable[Excerpt], filler: bytes, widest: int, most: int) -> None:
        """Raise ValueError if that takes more than `most` bytes."""
        data = bytearray()
        self._starts, self._ends, self._shifts = [0], [0], [0]
        for offset, excerpt in sorted(excerpts):
            gap = offset - (len(data) + self._shifts[-1])
            if gap > 0:
                data += filler * min(gap, widest)
                self._starts.append(len(data))
                self._ends.append(len(data))
                self._shifts.append(offset - len(data))
            data += excerpt[max(0, -gap) :]
            self._ends[-1] = len(data)
            if len(data) > most:
                raise ValueError("the abridgement is too long")
        self.data = bytes(data)

    def original_offset(self, offset: int, length: int) -> int:
        """Raise ValueError unless all of these bytes are the file's own."""
        run = bisect_right(self._starts, offset) - 1
        if offset + length > self._ends[run]:
            raise ValueError("a match takes in bytes that are not the file's")
        return offset + self._shifts[run]

    def original_basis(self, basis: str) -> str:
        """Rewrite siegfried's evidence; raise ValueError if that cannot be done."""

        def span(found: re.Match[str]) -> str:
            return f"{self.original_offset(int(found[1]), int(found[3]))}{found[2]}{found[3]}"

        rewritten, count = _BYTE_MATCH.subn(lambda found: _SPAN.sub(span, found[0]), basis)
        if count != basis.count("byte match"):
            raise ValueError("the evidence has an unknown form")
        return rewritten
