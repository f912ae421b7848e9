"""Tell whether the frames of a FLAC file reach the number of samples that its header gives."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from premisagent.examine.formats.errors import CutShortError
from premisagent.examine.formats.source import STEPS, TAIL, Source

_LARGEST_TAIL = 4 << 20
_MOST_LAST_FRAMES = 4
_BLOCKS = {1: 192} | {n: 144 << n for n in range(2, 6)} | {n: 1 << n for n in range(8, 16)}


def after_id3(source: Source) -> int:
    """Return where the sound starts, behind any ID3v2 tag."""
    tag = source.read(0, 10)
    if len(tag) < 10 or tag[:3] != b"ID3":
        return 0
    return 10 + sum((tag[9 - n] & 0x7F) << 7 * n for n in range(4)) + 10 * bool(tag[5] & 0x10)


def require_whole(source: Source) -> None:
    start = after_id3(source)
    block, largest, total = source.unpack(">H3x3sQ", start + 10)
    total, at = total % 2**36, start + 4
    for _ in STEPS:
        header = source.number(">I", at)
        if header >> 24 & 0x7F > 6:  # no kind of metadata, so it is damaged here
            return
        at += 4 + header % (1 << 24)
        source.require(at)
        if header >> 31:
            break
    length = min(max(TAIL, 3 * int.from_bytes(largest)), _LARGEST_TAIL, source.size - at)
    if total and _stops_early(source.tail(length), block, total, length == source.size - at):
        raise CutShortError(f"it has fewer than the {total:,} samples that it states")


def _stops_early(tail: bytes, block: int, total: int, is_all: bool) -> bool:
    frames = list(_frames(tail, block))
    if last := [at for at, _, stop in frames if stop == total][-_MOST_LAST_FRAMES:]:
        # A tag may follow the frame, whose length only its checksum tells.
        return all(0 not in _checksums(tail[at:], 16, 0x8005) for at in last)
    # One header may be chance; two that follow each other are not.
    ends = [after[2] for before, after in pairwise(frames) if before[2] == after[1]]
    return max(ends) < total if ends else is_all


def _frames(data: bytes, block: int) -> Iterator[tuple[int, int, int]]:
    """Yield each frame header's place, its first sample, and the sample after its last."""
    for sync in re.finditer(rb"\xff[\xf8\xf9](?=...)", data, re.DOTALL):
        header = data[sync.start() : sync.start() + 16]
        # The frame's number is coded as UTF-8 codes a character.
        ones = 8 - (header[4] ^ 0xFF).bit_length()
        number, at = header[4] & 0x7F >> ones, 4 + max(ones, 1)
        for byte in header[5:at]:
            number = number << 6 | byte & 0x3F
        code, rate = divmod(header[2], 16)
        width = {6: 1, 7: 2}.get(code, 0)
        samples = _BLOCKS.get(code) or int.from_bytes(header[at : at + width]) + 1
        end = at + width + {12: 1, 13: 2, 14: 2}.get(rate, 0) + 1
        if code and end <= len(header) and list(_checksums(header[:end], 8, 0x07))[-1] == 0:
            first = number if header[1] & 1 else number * block
            yield sync.start(), first, first + samples


def _checksums(data: bytes, bits: int, polynomial: int) -> Iterator[int]:
    """Yield the CRC so far after each byte. It is zero where data ends in its own CRC."""
    table, mask, crc = _table(bits, polynomial), (1 << bits) - 1, 0
    for byte in data:
        crc = table[crc >> bits - 8 ^ byte] ^ crc << 8 & mask
        yield crc


@cache
def _table(bits: int, polynomial: int) -> list[int]:
    table = [byte << bits - 8 for byte in range(256)]
    for _ in range(8):
        table = [crc << 1 ^ (crc >> bits - 1) * (1 << bits | polynomial) for crc in table]
    return table
