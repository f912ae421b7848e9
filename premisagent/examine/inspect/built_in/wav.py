"""Check a WAV file's chunks and stated lengths, and the MD5 of its sound if it has one."""

import hashlib
import struct
from typing import BinaryIO

from premisagent.examine.formats.source import PIECE, Source
from premisagent.examine.inspect.answers import InvalidError, read_exactly

_UNKNOWN = 0xFFFFFFFF
# What programs that write to a pipe put down for a length that they do not know yet.
_STREAMED = (_UNKNOWN, 0x7FFFFFFF, 0x80000000, 0x7FFFF000, 0x7FFF0000)
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TAGS = (b"ID3", b"TAG", b"APET")
Chunks = dict[bytes, tuple[int, int]]
"""Where the first chunk of each name starts, and its length."""


def validate(file: BinaryIO) -> list[str]:
    size = Source(file).size
    header = read_exactly(file, 12, "its header")
    if header[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or header[8:] != b"WAVE":
        raise InvalidError("it does not start with WAV's signature")
    order = ">" if header.startswith(b"RIFX") else "<"
    (stated,), long_data = struct.unpack_from(order + "I", header, 4), None
    if header.startswith((b"RF64", b"BW64")):
        name, stated, long_data = struct.unpack("<4s4xQQ", read_exactly(file, 24, "its header"))
        if name != b"ds64":
            raise InvalidError("it lacks the ds64 chunk that gives its lengths")
    remarks: list[str] = []
    chunks = _chunks(file, order, stated + 8, long_data, remarks)
    if not remarks and stated + 8 > size + 1 and stated not in _STREAMED:
        if stated != size:  # some programs count the first eight bytes too
            raise InvalidError(f"it is cut short: it has {size:,} of {stated + 8:,} bytes")
        remarks.append("its stated length is eight bytes too long")
    for name, what in ((b"fmt ", "format"), (b"data", "sound")):
        if name not in chunks:
            raise InvalidError(f"it has no {what} chunk")
    return remarks + _check_format(file, order, chunks) + _check_digest(file, chunks)


def _chunks(
    file: BinaryIO, order: str, end: int, long_data: int | None, remarks: list[str]
) -> Chunks:
    chunks: Chunks = {}
    size, at = Source(file).size, 12
    while at + 8 <= size and (at + 8 <= end or b"data" not in chunks):
        file.seek(at)
        name, length = struct.unpack(order + "4sI", file.read(8))
        if b"data" in chunks and name.startswith(_TAGS) and at + 8 + length > size:
            break
        if not (name.isascii() and name.decode().isprintable()):
            raise InvalidError(f"the chunk at byte {at:,} has no name")
        at += 8
        if name == b"data" and length == _UNKNOWN and long_data is not None:
            length = long_data
        if name == b"data" and _is_streamed(length, size - at, at, end):
            remarks.append("its header gives no length, so a cut would not show")
            length = size - at
        if at + length > size:
            raise InvalidError(
                f"it is cut short: its {name.decode().strip()} chunk has "
                f"{size - at:,} of {length:,} bytes"
            )
        chunks.setdefault(name, (at, length))
        at += length
        file.seek(at)
        if length % 2 and not _lacks_padding(file.read(9), order, size - at):
            at += 1
    return chunks


def _is_streamed(length: int, there: int, start: int, end: int) -> bool:
    if not length:
        return there > 0 and (end <= start or end - 8 in _STREAMED)
    # SoX rounds its stand-in down to whole samples.
    return length > there and any(0 <= each - length < 64 for each in _STREAMED)


def _lacks_padding(following: bytes, order: str, left: int) -> bool:
    """A chunk of odd length is followed by one spare byte, which many programs leave out."""
    if len(following) < 8 or not following[:3].isalnum():
        return False
    length: int = struct.unpack_from(order + "I", following, 4)[0]
    return length + 8 <= left


def _check_format(file: BinaryIO, order: str, chunks: Chunks) -> list[str]:
    start, length = chunks[b"fmt "]
    if length < 14:
        raise InvalidError("its format chunk is too short")
    file.seek(start)
    fields = file.read(min(length, 26)).ljust(26, b"\0")
    coding, channels, rate, _, block, bits, inner = struct.unpack(order + "HHIIHH8xH", fields)
    if not (coding and channels and rate):
        raise InvalidError("its format chunk gives no coding, no channels or no sample rate")
    if (inner if coding == _EXTENSIBLE else coding) not in (_PCM, _FLOAT):
        return ["its sound is compressed, and was not decoded"]
    if not bits or block % channels or block < channels * ((bits + 7) // 8):
        raise InvalidError("the channels, depth and block size in its format chunk do not agree")
    return ["its sound ends within a sample"] if chunks[b"data"][1] % block else []


def _check_digest(file: BinaryIO, chunks: Chunks) -> list[str]:
    """BWF MetaEdit embeds one, and has written its bytes in either order."""
    start, length = chunks.get(b"MD5 ", (0, 0))
    file.seek(start)
    if length != 16 or not any(stated := file.read(16)):
        return []
    start, length = chunks[b"data"]
    file.seek(start)
    digest = hashlib.md5(usedforsecurity=False)
    for done in range(0, length, PIECE):
        digest.update(file.read(min(PIECE, length - done)))
    if digest.digest() not in (stated, stated[::-1]):
        raise InvalidError("its sound does not match the MD5 that is embedded in it")
    return ["its sound matches the MD5 that is embedded in it"]
