"""Find many literals at once, several times faster than a file is hashed."""

import contextlib
from collections.abc import Iterable
from functools import cache, lru_cache

import hyperscan

Clue = tuple[bytes, ...]
"""Literals of which any one will do."""

_SHORTEST_CORE, _FEWEST_VALUES = 6, 4


@cache
def clue_to(literals: tuple[bytes, ...]) -> Clue:
    """Return what all the literals have in common, if that is rare enough, or else all of them.

    A signature that allows three kinds of line ending in four places has 81 literals, and the
    search is fastest for a few.
    """
    shortest = min(literals, key=len)
    for length in range(len(shortest), _SHORTEST_CORE - 1, -1):
        for start in range(len(shortest) - length + 1):
            core = shortest[start : start + length]
            if all(core in each for each in literals) and len(set(core)) >= _FEWEST_VALUES:
                return (core,)
    return literals


class Lookout:
    def __init__(self, clues: Iterable[Clue]) -> None:
        self._literals = [(clue, literal) for clue in sorted(clues) for literal in clue]
        self._database = hyperscan.Database(mode=hyperscan.HS_MODE_BLOCK)
        if self._literals:
            patterns = [b"".join(b"\\x%02x" % byte for byte in each) for _, each in self._literals]
            self._database.compile(expressions=patterns, ids=list(range(len(patterns))))

    def find(self, data: bytes, most: int) -> list[tuple[Clue, int]]:
        """Return up to `most` clues, each with the offset at which it ends."""
        found: list[tuple[Clue, int]] = []

        def note(index: int, _start: int, end: int, _flags: int, _context: object) -> bool:
            found.append((self._literals[index][0], end))
            return len(found) >= most

        if self._literals:
            with contextlib.suppress(hyperscan.ScanTerminated):
                self._database.scan(data, note)
        return found


@lru_cache(maxsize=64)
def lookout_for(clues: frozenset[Clue]) -> Lookout:
    return Lookout(clues)
