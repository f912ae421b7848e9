"""What siegfried's signatures can look for far from the ends of a file."""

from collections import defaultdict
from dataclasses import dataclass

from premisagent.examine.identify.large_files.signature_file import ByteMatcher, Place, Sought, Test

_ANYWHERE = -1
_FROM_END = (2, 3)
_TEXT_SAMPLE = 4096


@dataclass(frozen=True)
class Anchor:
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
class Rover:
    """One of these literals must occur, anywhere; so many bytes on each side are then tested."""

    literals: tuple[bytes, ...]
    before: int
    after: int


@dataclass(frozen=True)
class Signature:
    opening: tuple[Anchor, ...]
    closing: tuple[Anchor, ...]
    """Spelled backwards, as the end of a file is read."""
    rovers: tuple[Rover, ...]
    spacing: int
    """All distances greater than this are alike to its rovers."""


@dataclass(frozen=True)
class Signatures:
    roving: tuple[Signature, ...]
    head: int
    tail: int
    """How much of each end the rest of identification can look at."""
    literals: tuple[bytes, ...]
    """All that is sought from the start of a file, sorted."""
    latest_anchor: int


def signatures_of(matcher: ByteMatcher) -> Signatures:
    """Raise ValueError if the matcher can look further than `Signatures` can say."""
    places, tests = matcher.places, matcher.tests
    if matcher.tail < 0 or any(min(test.left, test.right) < 0 for test in tests):
        raise ValueError("a test has no bound")
    parts: dict[int, list[tuple[Place, Sought]]] = defaultdict(list)
    for sought in matcher.forwards + matcher.backwards:
        for signature, segment in tests[sought.test].segments:
            place = places[signature][segment]
            if place.latest != sought.latest:
                raise ValueError("a segment has two bounds")
            parts[signature].append((place, sought))
    bounded = [place for each in places for place in each if place.origin not in _FROM_END]
    head = max(place.latest + place.length for place in bounded)
    return Signatures(
        roving=tuple(
            _signature(each, tests, len(places[signature]))
            for signature, each in parts.items()
            if any(place.latest == _ANYWHERE for place, _ in each)
        ),
        head=max(head + max(test.right for test in tests), _TEXT_SAMPLE),
        tail=matcher.tail + max(test.left for test in tests),
        literals=tuple(sorted({each for sought in matcher.forwards for each in sought.literals})),
        latest_anchor=max(sought.latest for sought in matcher.forwards),
    )


def _signature(parts: list[tuple[Place, Sought]], tests: list[Test], segments: int) -> Signature:
    opening, closing, rovers, spacing = [], [], [], 0
    # Even a signature that will fail can change when the strikes that it shares are tested.
    solitary = [len(tests[sought.test].segments) for _, sought in parts] == [1] * segments
    for place, sought in parts:
        test = tests[sought.test]
        if place.origin in _FROM_END:
            closing.append(Anchor(sought.literals, sought.latest))
        elif place.latest != _ANYWHERE:
            preceded_by = test.preceded_by if solitary else b""
            opening.append(Anchor(sought.literals, sought.latest, preceded_by, test.left))
        else:
            rovers.append(Rover(sought.literals, test.left, test.right))
            spacing = max(spacing, place.least_gap, place.most_gap, place.earliest)
    return Signature(tuple(opening), tuple(closing), tuple(rovers), spacing)
