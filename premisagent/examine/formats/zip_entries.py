"""Read the content of the entries in a ZIP file."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy
from typing import IO, BinaryIO

from premisagent.examine.formats.errors import FormatError, MalformedError
from premisagent.examine.formats.source import PIECE
from premisagent.examine.formats.zip_names import named_files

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
    if len(header) < 30 or not header.startswith(b"PK\3\4"):
        raise MalformedError("its header is not where the directory says")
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
        raise MalformedError("the name in its header is not valid UTF-8") from None
    with archive.open(entry) as member:
        try:
            while chunk := member.read(PIECE):
                yield chunk
        except zipfile.BadZipFile:
            raise MalformedError(_WRONG_CHECKSUM) from None


def _inflated64(file: IO[bytes], entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Windows Explorer uses Deflate64 once an archive passes 2 GB."""
    import inflate64

    inflater, left, size, checksum = inflate64.Inflater(), entry.compress_size, 0, 0
    while not inflater.eof and (data := file.read(min(left, len(_DEFLATE64_INPUT)))):
        left -= len(data)
        _DEFLATE64_INPUT[:] = data.ljust(len(_DEFLATE64_INPUT), b"\0")
        try:
            chunk = inflater.inflate(_DEFLATE64_INPUT)
        except ValueError:
            raise MalformedError("it cannot be decompressed") from None
        size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
        if size > entry.file_size:
            break
        yield chunk
    if (size, checksum) != (entry.file_size, entry.CRC):
        raise MalformedError(_WRONG_CHECKSUM)
