"""Find missing ends in archives, without unpacking them."""

import re
import zlib

from premisagent.examine.formats.errors import NO_END_MARKER, CutShortError
from premisagent.examine.formats.source import LARGEST_SEARCHED, STEPS, TAIL, Source

_CONTENT_LENGTH = re.compile(rb"\r\ncontent-length:[ \t]*(\d{1,18})[ \t]*\r\n", re.IGNORECASE)
_XZ_FOOTER = re.compile(rb"(?s)(?=(....)(....\0.)YZ)")


def sevenzip(source: Source) -> None:
    checksum, start, length = source.unpack("<IQQ", 8)
    if zlib.crc32(source.read(12, 20)) == checksum:
        source.require(32 + start + length)


def rar4(source: Source) -> None:
    at = 7
    for _ in STEPS:
        if at == source.size:  # early versions write no end marker
            return
        checksum, kind, flags, length = source.unpack("<HBHH", at)
        if length < 7 or not 0x73 <= kind <= 0x7A or (kind == 0x73 and flags & 0x80):
            return  # the end, or headers that are encrypted
        source.require(at + length)
        if zlib.crc32(source.read(at + 2, length - 2)) & 0xFFFF != checksum:
            return
        data = source.number("<I", at + 7) if flags & 0x8000 else 0
        if kind == 0x74 and flags & 0x100:
            data += source.number("<I", at + 32) << 32
        at += length + data
        source.require(at)


def rar5(source: Source) -> None:
    at = 8
    for _ in STEPS:
        length, start = _variable_number(source, at + 4)
        if length > 2 << 20:
            return
        source.require(start + length)
        if zlib.crc32(source.read(at + 4, start + length - at - 4)) != source.number("<I", at):
            return
        kind, at = _variable_number(source, start)
        if kind in (4, 5):  # headers that are encrypted, or the end
            return
        flags, at = _variable_number(source, at)
        at = _variable_number(source, at)[1] if flags & 1 else at
        at = start + length + (_variable_number(source, at)[0] if flags & 2 else 0)
        source.require(at)


def _variable_number(source: Source, at: int) -> tuple[int, int]:
    """Return a number that has seven bits in each byte, and where it ends."""
    number = 0
    for index in range(10):
        byte = source.number("B", at + index)
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            break
    return number, at + index + 1


def xz(source: Source) -> None:
    tail = source.tail()
    if tail.rstrip(b"\0").endswith(b"YZ") or (len(tail) == TAIL and not tail.strip(b"\0")):
        return
    footers = [
        each.start()
        for each in _XZ_FOOTER.finditer(tail)
        if zlib.crc32(each[2]) == int.from_bytes(each[1], "little")
    ]
    if not footers or b"\xfd7zXZ" in tail[footers[-1] :]:
        raise CutShortError(NO_END_MARKER)


def tar(source: Source) -> None:
    import tarfile

    if source.size > LARGEST_SEARCHED and source.size % 512 == 0 and not any(source.tail(1024)):
        return
    source.require(512)
    source.file.seek(0)
    try:
        with tarfile.open(fileobj=source.file, mode="r:") as archive:
            for _ in STEPS:
                if archive.offset == source.size:
                    raise CutShortError(NO_END_MARKER)
                source.require(archive.offset + 512)
                archive.members.clear()  # type: ignore[attr-defined]
                if archive.next() is None:
                    return
    except tarfile.TarError:
        if source.file.tell() >= source.size:  # in a long name, or other extended header
            raise CutShortError(NO_END_MARKER) from None


def ar(source: Source) -> None:
    at = 8
    for _ in STEPS:
        header = source.read(at, 60)
        if header[58:] != b"`\n" or not (length := header[48:58].strip()).isdigit():
            return
        at += 60 + int(length)
        source.require(at)
        at += at % 2


def warc(source: Source) -> None:
    if source.size > LARGEST_SEARCHED and source.tail(4) == b"\r\n\r\n":
        return
    at = 0
    for _ in STEPS:
        data = source.read(at, 8192)
        if not data or not b"WARC/".startswith(data[:5]):
            return
        header, is_whole, _ = data.partition(b"\r\n\r\n")
        if not is_whole and len(data) < 8192:
            raise CutShortError("the header of its last record has no end")
        if not (is_whole and (length := _CONTENT_LENGTH.search(header + b"\r\n"))):
            return
        at += len(header) + 4 + int(length[1])
        source.require(at)
        at += 4
