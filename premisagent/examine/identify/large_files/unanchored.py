"""Work out which literals siegfried's signatures can look for far from the ends of a file."""

from collections import defaultdict
from dataclasses import dataclass

from premisagent.examine.identify.large_files.byte_matcher import (
    ByteMatcher,
    LiteralSet,
    Position,
    SegmentTest,
)

_ANYWHERE = -1
_FROM_END = (2, 3)
_TEXT_SAMPLE = 4096


@dataclass(frozen=True)
class AnchoredLiterals:
    """One of these literals must start no further than `latest` from an end of the file."""

    literals: tuple[bytes, ...]
    latest: int
    preceded_by: bytes = b""
    within: int = 0

    def is_in(self, end: bytes) -> bool:
        for literal in self.literals:
            at = -1
            while (at := end.find(literal, at + 1, self.latest + len(literal))) >= 0:
                if self.preceded_by in end[max(0, at - self.within) : at]:
                    return True
        return False


@dataclass(frozen=True)
class UnanchoredLiterals:
    """One of these literals must occur, anywhere; so many bytes on each side are then tested."""

    literals: tuple[bytes, ...]
    before: int
    after: int


@dataclass(frozen=True)
class Signature:
    at_start: tuple[AnchoredLiterals, ...]
    at_end: tuple[AnchoredLiterals, ...]
    """Spelled backwards, as the end of a file is read."""
    unanchored: tuple[UnanchoredLiterals, ...]
    spacing: int
    """All distances greater than this are alike to its unanchored literals."""


@dataclass(frozen=True)
class Signatures:
    with_unanchored: tuple[Signature, ...]
    head: int
    tail: int
    """How much of each end the rest of identification can look at."""
    literals: tuple[bytes, ...]
    """All that is searched for from the start of a file, sorted."""
    latest_anchor: int


def signatures_of(matcher: ByteMatcher) -> Signatures:
    """Raise ValueError if the matcher can look further than `Signatures` can say."""
    positions, tests = matcher.positions, matcher.tests
    if matcher.tail < 0 or any(min(test.left, test.right) < 0 for test in tests):
        raise ValueError("a test has no bound")
    if matcher.head != _ANYWHERE:
        raise ValueError("it stops by itself, at a fixed distance from the start")
    parts: dict[int, list[tuple[Position, LiteralSet]]] = defaultdict(list)
    for literal_set in matcher.forwards + matcher.backwards:
        for signature, segment in tests[literal_set.test].segments:
            position = positions[signature][segment]
            if position.latest != literal_set.latest:
                raise ValueError("a segment has two bounds")
            parts[signature].append((position, literal_set))
    for signature, each in enumerate(positions):
        searched = {position for position, _ in parts.get(signature, ())}
        if any(position.latest == _ANYWHERE and position not in searched for position in each):
            raise ValueError("a segment that may lie anywhere has no literal")
    bounded = [
        position for each in positions for position in each if position.origin not in _FROM_END
    ]
    head = max(position.latest + position.length for position in bounded)
    return Signatures(
        with_unanchored=tuple(
            _signature(each, tests, len(positions[signature]))
            for signature, each in parts.items()
            if any(position.latest == _ANYWHERE for position, _ in each)
        ),
        head=max(head + max(test.right for test in tests), _TEXT_SAMPLE),
        tail=matcher.tail + max(test.left for test in tests),
        literals=tuple(
            sorted({each for literal_set in matcher.forwards for each in literal_set.literals})
        ),
        latest_anchor=max(literal_set.latest for literal_set in matcher.forwards),
    )


def _signature(
    parts: list[tuple[Position, LiteralSet]], tests: list[SegmentTest], segments: int
) -> Signature:
    at_start, at_end, unanchored, spacing = [], [], [], 0
    # Even a signature that will fail can change when the hits that it shares are tested.
    sharing = [len(tests[literal_set.test].segments) for _, literal_set in parts]
    shares_no_literal = sharing == [1] * segments
    for position, literal_set in parts:
        test = tests[literal_set.test]
        if position.origin in _FROM_END:
            at_end.append(AnchoredLiterals(literal_set.literals, literal_set.latest))
        elif position.latest != _ANYWHERE:
            preceded_by = test.preceded_by if shares_no_literal else b""
            at_start.append(
                AnchoredLiterals(literal_set.literals, literal_set.latest, preceded_by, test.left)
            )
        else:
            unanchored.append(UnanchoredLiterals(literal_set.literals, test.left, test.right))
            spacing = max(spacing, position.least_gap, position.most_gap, position.earliest)
    return Signature(tuple(at_start), tuple(at_end), tuple(unanchored), spacing)
