"""Read the entries of a ZIP file, and find a missing end, which zipfile takes for damage."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy
from typing import IO, BinaryIO

from premisagent.examine.formats.errors import CutShortError, FormatError, InvalidError
from premisagent.examine.formats.source import PIECE, STEPS, Source
from premisagent.examine.formats.zip_names import named_files

_MEMBER, _ENTRY, _END = b"PK\3\4", b"PK\1\2", b"PK\5\6"
_END_64, _LOCATOR_64 = b"PK\6\6", b"PK\6\7"
_LENGTH_FOLLOWS, _IN_ZIP64 = 8, 0xFFFFFFFF
_DEFLATE64 = 9
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_METHODS = {1: "Shrink", 6: "Implode", 93: "Zstandard", 95: "xz", 98: "PPMd"}
_DEFLATE64_INPUT = bytearray(2 << 10)
"""inflate64 never lets go of what it is given, so it always gets this one buffer. That is small,
as the library has no bound on its output, which may be 30,000 times its input."""
_WRONG_CHECKSUM = "its checksum is wrong"


def open_archive(file: BinaryIO) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (zipfile.BadZipFile, UnicodeDecodeError):
        raise FormatError("its directory of members is damaged") from None


def name_of(entry: zipfile.ZipInfo) -> str:
    """Return a name for a message. `zip_names` guesses better, from all of an archive's names."""
    return next((name for name, _ in named_files([entry])[0]), entry.filename)


def content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.flag_bits & 1:
        raise FormatError("it needs a password")
    if (code := entry.compress_type) not in (*_METHODS, _DEFLATE64):
        method = _OTHER_METHODS.get(code, f"number {code}")
        raise FormatError(f"its compression method ({method}) is not supported")
    file = archive.fp
    assert file is not None
    header = b""
    if 0 <= entry.header_offset <= archive.start_dir:
        file.seek(entry.header_offset)
        header = file.read(30)
    if len(header) < 30 or not header.startswith(_MEMBER):
        raise InvalidError("its header is not where the directory says")
    flags, name, extra = struct.unpack("<6xH18xHH", header)
    if code == _DEFLATE64:
        file.seek(name + extra, 1)
        yield from _inflated64(file, entry)
        return
    # Windows programs may spell the name in another code page here, or with other slashes, than
    # in the directory. zipfile would refuse the member for that; its checksum is test enough.
    entry = copy(entry)
    try:
        entry.orig_filename = file.read(name).decode("utf-8" if flags & 0x800 else "cp437")
    except UnicodeDecodeError:
        raise InvalidError("the name in its header is not valid UTF-8") from None
    with archive.open(entry) as member:
        try:
            while chunk := member.read(PIECE):
                yield chunk
        except zipfile.BadZipFile:
            raise InvalidError(_WRONG_CHECKSUM) from None


def _inflated64(file: IO[bytes], entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member in Deflate64, which Windows Explorer uses once an archive passes 2 GB."""
    import inflate64

    inflater, left, size, checksum = inflate64.Inflater(), entry.compress_size, 0, 0
    while not inflater.eof and (data := file.read(min(left, len(_DEFLATE64_INPUT)))):
        left -= len(data)
        _DEFLATE64_INPUT[:] = data.ljust(len(_DEFLATE64_INPUT), b"\0")
        try:
            chunk = inflater.inflate(_DEFLATE64_INPUT)
        except ValueError:
            raise InvalidError("it cannot be decompressed") from None
        size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
        if size > entry.file_size:
            break
        yield chunk
    if (size, checksum) != (entry.file_size, entry.CRC):
        raise InvalidError(_WRONG_CHECKSUM)


def require_whole(source: Source) -> None:
    """Require an end record that is this file's, and not that of a ZIP file stored in it."""
    end = source.find_last(_END)
    if end >= 0 and end + 22 <= source.size:
        length, start, comment = source.unpack("<IIH", end + 12)
        if source.read(end - 20, 4) == _LOCATOR_64:
            is_ours = source.read(source.number("<Q", end - 12), 4) == _END_64
        else:
            is_ours = start + length == end or source.read(start, 4) == _ENTRY
        if is_ours:
            source.require(end + 22 + comment)
            return
    _walk_records(source)


def _walk_records(source: Source) -> None:
    """Go from record to record. Meeting the file's end shows a cut, and anything else damage."""
    at, has_jumped = 0, False
    for _ in STEPS:
        kind = source.read(at, 4)
        if len(kind) < 4:
            raise CutShortError("its directory of members is missing, or has no end")
        if kind == _MEMBER:
            flags, length, name, extra = source.unpack("<H10xI4xHH", at + 6)
            at += 30 + name + extra + length
            if flags & _LENGTH_FOLLOWS or length == _IN_ZIP64:
                if has_jumped:
                    return
                at, has_jumped = _last_entry(source), True
        elif kind == _ENTRY:
            at += 46 + sum(source.unpack("<HHH", at + 28))
        elif kind == _END_64:
            at += 12 + source.number("<Q", at + 4) % (1 << 32)
        elif kind == _LOCATOR_64:
            at += 20
        else:
            source.require(at + 22 * (kind == _END))
            return
        source.require(at)


def _last_entry(source: Source) -> int:
    """Return where the directory's last entry is, or the file's size if it has none."""
    at = source.find_last(_ENTRY)
    if at < 0 or at + 46 > source.size:
        return source.size
    # Its flags, method, time and length of name are also in the header that it points to.
    fields, name, member = source.unpack("<8s12x2s12xI", at + 8)
    is_ours = (source.read(member + 6, 8), source.read(member + 26, 2)) == (fields, name)
    return at if is_ours or member == _IN_ZIP64 else source.size
