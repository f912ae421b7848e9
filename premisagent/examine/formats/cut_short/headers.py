"""Find missing ends in formats whose header states their length, or what it follows from."""

import math
import re
from collections.abc import Callable

from premisagent.examine.formats.source import STEPS, Source

_CARD = re.compile(rb"(BITPIX|NAXIS\d*|PCOUNT|GCOUNT) *= *(-?\d{1,18})")
_FITS_BLOCK = 2880
_COMMENT = re.compile(rb"#[^\n]*")
_DICOM_LONG = re.compile(rb"O[BDFLVW]|S[QV]|U[CNRTV]")
"""The types of value whose length takes four bytes."""
_UNKNOWN = 0xFFFFFFFF


def stated(layout: str, at: int, *, plus: int = 0, times: int = 1) -> Callable[[Source], None]:
    """Return a check for a length that is the sum of the numbers here, unless one is left open."""

    def check(source: Source) -> None:
        numbers = source.unpack(layout, at)
        if all(each != _UNKNOWN and each < 1 << 62 for each in numbers):
            source.require(plus + times * sum(numbers))

    return check


def _parts(source: Source, layout: str, start: int, count: int, step: int) -> None:
    """Require the parts of which a table gives each offset and length."""
    for index in range(count):
        source.require(sum(source.unpack(layout, start + index * step)))


def icon(source: Source) -> None:
    count = source.number("<H", 4)
    if source.number("<I", 18) == 6 + 16 * count:
        _parts(source, "<II", 14, count, 16)


def font(source: Source) -> None:
    _parts(source, ">II", 20, source.number(">H", 4), 16)


def encapsulated_postscript(source: Source) -> None:
    _parts(source, "<II", 4, 3, 8)


def sqlite(source: Source) -> None:
    page, changes, pages, counted_at = source.unpack(">H6xII60xI", 16)
    if changes == counted_at:  # or else an old version wrote to it, and left the count as it was
        source.require(pages * (1 << 16 if page == 1 else page))


def dbase(source: Source) -> None:
    records, header, record = source.unpack("<IHH", 4)
    source.require(header + records * record)


def hdf5(source: Source) -> None:
    version = source.number("B", 8)
    width, start = (
        (source.number("B", 13), 24 + 4 * version) if version < 2 else (source.number("B", 9), 12)
    )
    if width == 8 and (end := source.number("<Q", start + 16)) < 1 << 62:
        source.require(end)


def elf(source: Source) -> None:
    order = "<" if source.number("B", 5) == 1 else ">"
    layout, at = ("Q10xHH", 40) if source.number("B", 4) == 2 else ("I10xHH", 32)
    sections, width, count = source.unpack(order + layout, at)
    source.require(sections + width * count)


def windows_program(source: Source) -> None:
    at = int.from_bytes(source.read(60, 4), "little")
    if source.read(at, 4) == b"PE\0\0":
        count, options = source.unpack("<H12xH", at + 6)
        for index in range(count):
            length, start = source.unpack("<II", at + 40 + options + 40 * index)
            source.require(start + length if start and length else 0)


def las(source: Source) -> None:
    start, kind, width, points = source.unpack("<I4xBHI", 96)
    if source.number("B", 25) >= 4:
        points = source.number("<Q", 247)
    source.require(start + (width * points if kind < 64 else 0))  # the others are compressed


def photoshop(source: Source) -> None:
    version, channels, height, width, depth = source.unpack(">H6xHIIH", 4)
    at = 26
    for layout in (">I", ">I", ">Q" if version == 2 else ">I"):
        at += (8 if layout == ">Q" else 4) + source.number(layout, at)
    coding, rows = source.number(">H", at), channels * height
    if coding == 0:
        source.require(at + 2 + rows * ((width * depth + 7) // 8))
    elif coding == 1 and rows < 1 << 22:  # each row's length is given
        lengths = source.unpack(f">{rows}{'I' if version == 2 else 'H'}", at + 2)
        source.require(at + 2 + rows * 2 * version + sum(lengths))


def dicom(source: Source) -> None:
    """Require each element, in the usual syntaxes, which are little-endian and not deflated."""
    syntax = re.search(rb"\x02\0\x10\0UI..([\d.]+)", source.read(132, 1024), re.DOTALL)
    if not syntax or syntax[1] in (b"1.2.840.10008.1.2.2", b"1.2.840.10008.1.2.1.99"):
        return
    at, is_explicit = 132, syntax[1] != b"1.2.840.10008.1.2"
    for _ in STEPS:
        if at + 8 > source.size:
            return
        group, kind, short = source.unpack("<H2x2sH", at)
        if group == 0xFFFE or not (is_explicit or group == 2):
            at, length = at + 8, source.number("<I", at + 4)
        elif _DICOM_LONG.match(kind):
            at, length = at + 12, source.number("<I", at + 8)
        elif kind.isalpha() and kind.isupper():
            at, length = at + 8, short
        else:
            return
        at += 0 if length == _UNKNOWN else length
        source.require(at)
        if group == 0x7FE0 and length != _UNKNOWN:  # the pixels, after which anything may follow
            return


def iso9660(source: Source) -> None:
    if source.read(0x8000, 6) == b"\1CD001":
        blocks, width = source.unpack("<I44xH", 0x8050)
        source.require(blocks * width)


def netpbm(source: Source) -> None:
    head = source.read(0, 4096)
    blanked = _COMMENT.sub(lambda comment: b" " * len(comment[0]), head)
    count = 2 if head[1:2] == b"4" else 3
    if not (header := re.match(rb"P." + rb"\s+(\d{1,9})" * count + rb"\s", blanked)):
        return
    width, height, most = (*map(int, header.groups()), 1)[:3]
    samples = (width + 7) // 8 if count == 2 else width * (3 if head[1:2] == b"6" else 1)
    source.require(header.end() + height * samples * (2 if most > 255 else 1))


def fits(source: Source) -> None:
    at, values = 0, dict[bytes, int]()
    for _ in STEPS:
        source.require(at + _FITS_BLOCK)
        block = source.read(at, _FITS_BLOCK)
        cards = [block[start : start + 80] for start in range(0, _FITS_BLOCK, 80)]
        values |= {found[1]: int(found[2]) for found in map(_CARD.match, cards) if found}
        at += _FITS_BLOCK
        if not block.isascii():
            return
        if not any(card.rstrip() == b"END" for card in cards):
            continue
        axes = [
            values.get(b"NAXIS%d" % n, 0) for n in range(1, min(values.get(b"NAXIS", 0), 9) + 1)
        ]
        samples = values.get(b"PCOUNT", 0) + (math.prod(axes) if axes else 0)
        length = max(0, abs(values.get(b"BITPIX", 0)) // 8 * values.get(b"GCOUNT", 1) * samples)
        source.require(at + length)
        at, values = at + length + -length % _FITS_BLOCK, {}
        if source.read(at, 8) != b"XTENSION":
            return
