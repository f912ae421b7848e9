"""Find many literals at once, many times faster than a file is hashed."""

from collections.abc import Iterable
from functools import cache, lru_cache

from ahocorasick_rs import BytesAhoCorasick, MatchKind

Clue = tuple[bytes, ...]
"""Literals of which any one will do."""

PACESETTER: Clue = (b"\x84\xb5\xdd",)
"""Means nothing. The library's vector search runs twice as fast if a literal has three bytes."""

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
        pairs = [(clue, literal) for clue in sorted(clues) for literal in clue]
        self._clues, literals = [clue for clue, _ in pairs], [literal for _, literal in pairs]
        self._longest = max(map(len, literals), default=0)
        # Only the leftmost kind of search uses vector instructions, and it passes over whatever
        # starts inside a match. The other kind finds that.
        self._quick = BytesAhoCorasick(literals, MatchKind.LeftmostFirst)
        self._thorough = BytesAhoCorasick(literals)

    def find(self, data: bytes, most: int) -> list[tuple[Clue, int]]:
        """Return up to `most` clues, each with the offset at which it ends."""
        found: list[tuple[Clue, int]] = []
        for _, start, end in self._quick.find_matches_as_indexes(data):
            around = data[start : end + self._longest]
            found += (
                (self._clues[index], start + stop)
                for index, at, stop in self._thorough.find_matches_as_indexes(around, True)
                if start + at < end
            )
            if len(found) >= most:
                break
        return found[:most]


@lru_cache(maxsize=64)
def lookout_for(clues: frozenset[Clue]) -> Lookout:
    return Lookout(clues)
