"""Tell cheaply whether a file is cut short. Where that cannot be told, nothing is said."""

import re
import struct
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import BinaryIO

from premisagent.examine.extract.findings import size_of

_NO_END = "it is cut short: it has no end marker"
_TAIL, _CHUNK, _MOST_SEARCHED = 1 << 17, 1 << 20, 32 << 20
_JPEG_END, _JPEG_SCAN = b"\xff\xd9", 0xDA
_NOT_IN_A_SCAN = re.compile(rb"\xff[^\x00\xd0-\xd7\xc4\xda\xdd]")
_LARGEST_FLAC_TAIL = 4 << 20
_FLAC_BLOCKS = {1: 192} | {n: 144 << n for n in range(2, 6)} | {n: 1 << n for n in range(8, 16)}


def check_jpeg(file: BinaryIO) -> None:
    """A thumbnail has an end marker of its own, and anything may follow the true one."""
    start = _first_scan(file)
    tail = _tail(file, start)
    if tail.rstrip(b"\0").endswith(_JPEG_END):
        return
    file.seek(start)
    carried = b""
    while file.tell() - start < _MOST_SEARCHED:
        chunk = file.read(_CHUNK)
        if not chunk:
            raise ValueError(_NO_END)
        if _JPEG_END in carried + chunk:
            return
        carried = chunk[-1:]
    # Coded pixels escape each FF, which a video or other trailing data does not.
    if tail.count(b"\xff\0") > 16 and not _NOT_IN_A_SCAN.search(tail):
        raise ValueError(_NO_END)


def _first_scan(file: BinaryIO) -> int:
    file.seek(2)
    previous = 0
    while byte := file.read(1):
        if previous == 0xFF and byte[0] == _JPEG_SCAN:
            break
        if previous == 0xFF and 0xC0 <= byte[0] < 0xFF and not 0xD0 <= byte[0] <= 0xD9:
            file.seek(max(0, int.from_bytes(file.read(2)) - 2), 1)
        previous = byte[0]
    return file.tell()


def check_png(file: BinaryIO) -> None:
    if b"IEND" in _tail(file, 0):
        return
    file.seek(8)
    while len(header := file.read(8)) == 8:
        if header[4:] == b"IEND":
            return
        if not header[4:].isalpha():
            raise ValueError("it is damaged: a chunk has no name")
        file.seek(int.from_bytes(header[:4]) + 4, 1)
    raise ValueError(_NO_END)


def gif_frames(file: BinaryIO) -> int:
    """Count the frames up to the end marker; a count that stops short of it would be false."""

    def skip_palette(flags: bytes) -> None:
        if flags and flags[0] & 0x80:
            file.seek(6 << (flags[0] & 7), 1)

    file.seek(10)
    skip_palette(file.read(3))
    frames = 0
    while (kind := file.read(1)) != b";":
        if not kind:
            raise ValueError(_NO_END)
        if kind == b",":
            frames += 1
            skip_palette(file.read(9)[8:])
        if kind in b",!":
            file.read(1)  # the size of a code, or the kind of extension
            while length := int.from_bytes(file.read(1)):
                file.read(length)
    return frames


def is_cut_xz(file: BinaryIO) -> bool:
    tail = _tail(file, 0).rstrip(b"\0")
    return bool(tail) and not tail.endswith(b"YZ")


def is_cut_ogg(file: BinaryIO) -> bool:
    """The last page must be whole, and must say that it ends a stream."""
    tail = _tail(file, 0)
    at = tail.rfind(b"OggS\0")
    if at < 0:
        return False
    page = tail[at:]
    if len(page) < 27:
        return True
    return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]) or not page[5] & 4


def is_cut_flac(file: BinaryIO) -> bool:
    """The frames must reach the number of samples that the stream's header gives."""
    file.seek(0)
    tag = file.read(10)
    start = 10 + sum(tag[9 - n] << 7 * n for n in range(4)) if tag[:3] == b"ID3" else 0
    file.seek(start)
    head = file.read(26)
    if len(head) < 26 or head[:4] != b"fLaC" or not (total := int.from_bytes(head[18:]) % 2**36):
        return False
    (block,), largest = struct.unpack_from(">H", head, 10), int.from_bytes(head[15:18])
    tail = _tail(file, start, min(max(_TAIL, 3 * largest), _LARGEST_FLAC_TAIL))
    frames = list(_flac_frames(tail, block))
    if last := [at for at, _, stop in frames if stop == total]:
        # A tag may follow the frame, whose length only its checksum tells.
        return all(0 not in _checksums(tail[at:], 16, 0x8005) for at in last)
    # One header may be chance; two that follow each other are not.
    ends = [after[2] for before, after in pairwise(frames) if before[2] == after[1]]
    return max(ends) < total if ends else len(tail) == size_of(file) - start


def _flac_frames(data: bytes, block: int) -> Iterator[tuple[int, int, int]]:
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
        samples = _FLAC_BLOCKS.get(code) or int.from_bytes(header[at : at + width]) + 1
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


def _tail(file: BinaryIO, start: int, length: int = _TAIL) -> bytes:
    file.seek(max(start, size_of(file) - length))
    return file.read(length)
