"""Find many literals at once, many times faster than a file is hashed."""

from collections.abc import Iterable
from functools import cache, lru_cache

from ahocorasick_rs import BytesAhoCorasick, MatchKind

Pattern = tuple[bytes, ...]
"""Literals of which any one will do."""

DUMMY_PATTERN: Pattern = (b"\x84\xb5\xdd",)
"""Means nothing. The library's vector search runs twice as fast if a literal has three bytes."""

_SHORTEST_CORE, _FEWEST_VALUES = 6, 4


@cache
def pattern_for(literals: tuple[bytes, ...]) -> Pattern:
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


class LiteralSearch:
    def __init__(self, patterns: Iterable[Pattern]) -> None:
        patterns = sorted(patterns)
        self._patterns = [pattern for pattern in patterns for _ in pattern]
        literals = [literal for pattern in patterns for literal in pattern]
        self._longest = max(map(len, literals), default=0)
        # Only the leftmost kind of search uses vector instructions, and it passes over whatever
        # starts inside a match. The other kind finds that.
        self._leftmost = BytesAhoCorasick(literals, MatchKind.LeftmostFirst)
        self._overlapping = BytesAhoCorasick(literals)

    def find(self, data: bytes, most: int) -> list[tuple[Pattern, int]]:
        """Return up to `most` patterns, each with the offset at which it ends."""
        found: list[tuple[Pattern, int]] = []
        for _, start, end in self._leftmost.find_matches_as_indexes(data):
            around = data[start : end + self._longest]
            found += (
                (self._patterns[index], start + stop)
                for index, at, stop in self._overlapping.find_matches_as_indexes(around, True)
                if start + at < end
            )
            if len(found) >= most:
                break
        return found[:most]


cached_search = lru_cache(maxsize=64)(LiteralSearch)
