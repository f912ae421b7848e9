"""Read siegfried's signature files without loading siegfried, and look formats up in them.

A file is a magic number, a version and deflated data. In that, every string starts with a 16-bit
count, and the last part is a table of each format's identifier, name, version and MIME types.
"""

import importlib.util
import mmap
import os
import re
import struct
import zlib
from collections.abc import Iterator

from premisagent.model.engine_names import SignatureFile, kept_name
from premisagent.model.errors import UsageError, reason
from premisagent.model.record import Format

LARGEST, _LARGEST_INFLATED = 16 << 20, 128 << 20
_MAGIC, _VERSION = b"sf\x00\xff", b"\x01\x0b"
_LARGEST_EMBEDDED = 4 << 20
_TIME = re.compile(rb"[\x01\x02]\0\0\0[\x0e\x0f]")
"""How Go writes a time of this century, with which the data starts."""
_PUID = re.compile(r"(x-)?fmt/\d+")
_IDENTIFIER = re.compile(r"[\w.-]+/\d+")
_HOW_TO_GET_ONE = "`sf -update` fetches one, and `roy build` makes one"
_KEPT = re.compile(r"signatures-[0-9a-f]{64}\.sig")


def read_signature_file(path: str) -> SignatureFile:
    """Raise UsageError for what is plainly no whole signature file."""
    try:
        with open(path, "rb") as file:
            signatures = SignatureFile(path, file.read(LARGEST + 1))
        name = os.path.basename(path)
        if _KEPT.fullmatch(name) and name != kept_name(signatures.digest):
            raise ValueError("it has changed since it was kept; give --signature-file again")
        inflated(signatures.data)
    except OSError as error:
        cure = "; give --signature-file again" * bool(_KEPT.fullmatch(os.path.basename(path)))
        raise UsageError(f"cannot read the signature file {path}: {reason(error)}{cure}") from None
    except ValueError as error:
        raise UsageError(f"the signature file {path} cannot be used: {error}") from None
    return signatures


def inflated(data: bytes) -> bytes:
    """Raise ValueError, with a message for the user."""
    if len(data) > LARGEST:
        raise ValueError("it is larger than the limit of 16 MiB")
    if b"SignatureFile" in data[:1024].replace(b"\0", b"") or b"ContainerSig" in data[:1024]:
        raise ValueError("it is DROID's XML, which `roy build` turns into a file for siegfried")
    if not data.startswith(_MAGIC):
        raise ValueError(f"it is not one of siegfried's; {_HOW_TO_GET_ONE}")
    if len(data) > 5 and data[4:6] < _VERSION:
        raise ValueError(
            f"it is for siegfried {data[4]}.{data[5]}, and 1.11 is needed; {_HOW_TO_GET_ONE}"
        )
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        content = inflater.decompress(data[6:], _LARGEST_INFLATED)
    except zlib.error:
        raise ValueError("it is damaged") from None
    if len(content) >= _LARGEST_INFLATED:
        raise ValueError("it expands past the limit of 128 MiB")
    if not inflater.eof:
        raise ValueError("its end is missing")
    return content


def built_in() -> Iterator[bytes]:
    """Yield the inflated data of each signature file that is compiled into pygfried."""
    module = importlib.util.find_spec("pygfried")
    with (
        open((module and module.origin) or "", "rb") as file,
        mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as code,
    ):
        for start in [match.end() for match in re.finditer(_MAGIC + _VERSION, code)]:
            inflater = zlib.decompressobj(-zlib.MAX_WBITS)
            try:
                data = inflater.decompress(code[start : start + _LARGEST_EMBEDDED])
            except zlib.error:  # the magic number also occurs by itself
                continue
            if inflater.eof and _TIME.match(data):
                yield data


def named_format(identifier: str, name: str, version: str, *, guessed: bool = False) -> Format:
    """Only a PUID is linked to PRONOM."""
    if _PUID.fullmatch(identifier):
        return Format.named(name or identifier, version, identifier, guessed)
    return Format.named(name or identifier, version, "", guessed, identifier)


def look_up_format(data: bytes, identifier: str) -> tuple[Format, str] | None:
    """Return a format and its MIME type from inflated data.

    An identifier also occurs in lists of identifiers, where another follows it and not a name.
    """
    if not _IDENTIFIER.fullmatch(identifier) or len(key := identifier.encode()) > 255:
        return None
    for match in re.finditer(re.escape(struct.pack("<H", len(key)) + key), data):
        at, fields = match.end(), []
        for _ in range(3):
            length = int.from_bytes(data[at : at + 2], "little")
            fields.append(data[at + 2 : at + 2 + length].decode(errors="replace"))
            at += 2 + length
        name, version, mime = fields
        is_text = not re.search("[\0-\x08\ufffd]", name + version + mime)
        if is_text and name and not _IDENTIFIER.fullmatch(name) and (not mime or "/" in mime):
            return named_format(identifier, name, version), mime.partition(",")[0].strip()
    return None
