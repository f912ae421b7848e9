"""Read the byte matcher of the signature file that siegfried has loaded.

Inflated, the file is a time, then the matchers for names, MIME types, containers, XML, RIFF and
bytes. Numbers are little-endian, and every list and string starts with a 16-bit count. Nothing says
how long a part is, so each must be walked.
"""

import struct
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, TypeVar

_TIME = struct.Struct(">xq6x")
_SHIFT_TABLE = 2 * 257

T = TypeVar("T")


class Position(NamedTuple):
    """Where one segment of a signature may lie: after its neighbour, and in the file."""

    origin: int
    least_gap: int
    most_gap: int
    earliest: int
    latest: int
    length: int


class SegmentTest(NamedTuple):
    """The segments that share some literals, each as (signature, segment), and their reach."""

    segments: list[tuple[int, int]]
    left: int
    right: int
    preceded_by: bytes
    """A literal without which every test to the left fails, if there is one."""


class LiteralSet(NamedTuple):
    test: int
    latest: int
    literals: tuple[bytes, ...]


class ByteMatcher(NamedTuple):
    positions: list[list[Position]]
    tests: list[SegmentTest]
    forwards: list[LiteralSet]
    backwards: list[LiteralSet]
    head: int
    tail: int
    """How far from each end it searches; -1 for all the way."""


def byte_matcher(candidates: Iterable[bytes], created: str, release: str) -> ByteMatcher:
    """Read the file for which the engine reports this time of creation and this release.

    Raise ValueError if there is none, or if it holds anything unknown.
    """
    wanted = datetime.fromisoformat(created) - datetime(1, 1, 1, tzinfo=UTC)
    try:
        for data in candidates:
            is_as_old = _TIME.unpack_from(data) == (wanted // timedelta(seconds=1),)
            if is_as_old and release.encode() in data:
                return _Reader(data[_TIME.size :]).whole()
    except (OSError, LookupError, RecursionError, struct.error) as error:
        raise ValueError("the signature file cannot be read") from error
    raise ValueError("the signature file was not found")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def whole(self) -> ByteMatcher:
        self._expect(b"\xff")
        self._list(self._named_indexes)  # extensions
        self._list(self._string)  # globs
        self._list(self._string)
        self._list(self._named_indexes)  # MIME types
        self._expect(b"\xff\x02")
        for zip_then_ole in (b"\0", b"\1"):
            self._string()
            self._expect(zip_then_ole)
            self._container()
        self._expect(bytes(4))  # no XML or RIFF signatures, whose matchers read on by themselves
        self._expect(b"\xff")
        matcher = self._byte_matcher()
        self._expect(b"\1\0\1\0")  # one text signature, and one identifier, of PRONOM's kind
        self._string()
        self._string()
        self._expect(b"\1")  # it stops at the first match that nothing has priority over
        return matcher

    def _expect(self, wanted: bytes) -> None:
        if not self._data.startswith(wanted, self._at):
            raise ValueError(f"unknown data at {self._at}")
        self._at += len(wanted)

    def _byte(self) -> int:
        self._at += 1
        return self._data[self._at - 1]

    def _count(self) -> int:
        at = self._at
        self._at = at + 2
        return self._data[at] | self._data[at + 1] << 8

    def _string(self, width: int = 1) -> bytes:
        at = self._at + 2
        self._at = at + width * (self._data[at - 2] | self._data[at - 1] << 8)
        return self._data[at : self._at]

    def _list(self, item: Callable[[], T]) -> list[T]:
        return [item() for _ in range(self._count())]

    def _numbers(self) -> list[int]:
        packed = self._string()  # its first byte tells the width and the sign of the rest
        layout = "<" + "bBhHiI"[packed[0]] if packed else "<b"
        return [number for (number,) in struct.iter_unpack(layout, packed[1:])]

    def _named_indexes(self) -> None:
        self._string()
        self._string(2)

    def _container(self) -> None:
        for _ in range(self._count()):
            self._string()
            self._entry()
        self._list(self._string)
        self._list(self._entry)
        self._string()
        self._priorities()
        self._string()

    def _entry(self) -> None:
        self._string()
        self._string()
        if self._byte():
            self._byte_matcher()

    def _priorities(self) -> None:
        self._string()
        self._list(lambda: self._list(self._string))
        self._string(8)

    def _byte_matcher(self) -> ByteMatcher:
        positions = self._list(self._positions)
        tests = self._list(self._test)
        for _ in range(2):  # what has no literal is tried at a fixed distance from either end
            self._list(self._frame)
            self._string()
        forwards, backwards = self._literal_sets(), self._literal_sets()
        self._string(4)
        self._string(4)
        head, tail = struct.unpack_from("<ii", self._data, self._at)
        self._at += 8
        self._priorities()
        return ByteMatcher(positions, tests, forwards, backwards, head, tail)

    def _positions(self) -> list[Position]:
        return list(map(Position._make, struct.iter_unpack("<Bii4xii2xh", self._string(25))))

    def _test(self) -> SegmentTest:
        segments = [*struct.iter_unpack("<hh", self._string(4))]
        segments += struct.iter_unpack("<hh2x", self._string(6))
        left, right = struct.unpack_from("<ii", self._data, self._at)
        self._at += 8
        leftwards = self._list(self._branch)
        self._list(self._branch)
        return SegmentTest(segments, left, right, leftwards[0] if len(leftwards) == 1 else b"")

    def _branch(self) -> bytes:
        literal = self._frame()
        self._string()
        self._list(self._branch)
        return literal

    def _literal_sets(self) -> list[LiteralSet]:
        chains = self._list(lambda: (self._numbers(), self._list(lambda: self._list(self._string))))
        return [
            LiteralSet(first + step, latest, tuple(literals))
            for first, chain in zip(self._numbers(), chains, strict=True)
            for step, (latest, literals) in enumerate(zip(*chain, strict=True))
        ]

    def _frame(self) -> bytes:
        self._at += 9
        return self._pattern()

    def _pattern(self) -> bytes:
        """Pass a pattern; return it if it is a plain literal."""
        literal = b""
        match self._byte():
            case 0:
                literal = self._string()
            case 1 | 2:  # a choice, a list
                self._list(self._pattern)
            case 3:  # a negation
                self._pattern()
            case 4 | 5:  # a literal with a table for skipping, forwards or backwards
                literal = self._string()
                self._at += _SHIFT_TABLE
            case 6 | 7:  # a mask
                self._at += 1
            case 8:  # a range
                self._string()
                self._string()
            case 12:  # a run of frames
                self._list(self._frame)
            case 13:  # frames at fixed distances around a pattern
                self._list(self._frame)
                self._list(self._frame)
                self._pattern()
                self._at += 12
            case kind:
                raise ValueError(f"unknown pattern {kind}")
        return literal
