"""Walk the boxes that MP4, QuickTime, HEIF, Canon's CR3 and JPEG 2000 are made of."""

from collections.abc import Iterator
from typing import NamedTuple

from premisagent.examine.formats.source import STEPS, Source


class Box(NamedTuple):
    kind: bytes
    start: int
    """Of its content."""
    end: int
    """As stated, so it may lie beyond the end of the file."""


def boxes(source: Source, at: int, end: int) -> Iterator[Box]:
    """Stop at the first thing that cannot be a box."""
    end = min(end, source.size)
    for _ in STEPS:
        if at + 8 > end:
            return
        length, kind = source.unpack(">I4s", at)
        header = 16 if length == 1 else 8
        if length == 1:
            length = source.number(">Q", at + 8) if at + 16 <= end else 16
        length = length or end - at
        if length < header:
            return
        yield Box(kind, at + header, at + length)
        at += length


def inside(source: Source, parent: Box | None, skip: int = 0) -> Iterator[Box]:
    """`skip` is the length of the fields that come before the first inner box."""
    return boxes(source, parent.start + skip, parent.end) if parent else iter(())


def whole(source: Source) -> Box:
    return Box(b"", 0, source.size)


def find(source: Source, parent: Box | None, path: bytes, skip: int = 0) -> Box | None:
    """Return the first box at a path such as `mdia/minf`."""
    for kind in path.split(b"/"):
        parent = next((each for each in inside(source, parent, skip) if each.kind == kind), None)
        skip = 0
    return parent
