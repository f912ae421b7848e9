"""Tell whether a 7z archive needs a password, and unpack its members."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

import py7zr
from py7zr.io import MemIO, NullIO, Py7zIO, WriterFactory

from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats.errors import FormatError, InvalidError
from premisagent.examine.formats.source import Source
from premisagent.model.traits import Lock

NAME, VERSION = "py7zr", py7zr.__version__


def extract(source: Source, found: TraitsBuilder) -> None:
    try:
        with py7zr.SevenZipFile(source.file) as archive:
            what = "its members" if archive.needs_password() else ""
    except py7zr.PasswordRequired:
        what = "its members and their names"
    if what:
        found.add_inhibitor(
            f"a password is needed for {what}", ("ext", "unp"), Lock.PASSWORD, Lock.AES
        )


def unpack(
    file: BinaryIO,
    check_limits: Callable[[int, int], None],
    begin: Callable[[str], None],
    write: Callable[[bytes], None],
) -> None:
    """Tell the members' number and size; then call `begin` and `write` for each in turn."""
    try:
        with py7zr.SevenZipFile(file) as opened:
            archive: Any = opened
            members = {
                str(each.id): each
                for each in archive.files
                if not (each.is_directory or each.is_symlink or each.is_socket)
            }
            check_limits(len(members), sum(each.uncompressed for each in members.values()))
            sink = _Sink(lambda key: begin(members[key].filename), write)
            # By number, since py7zr's own extraction treats each name as a path.
            for key, each in members.items():
                archive.worker.register_filelike(each.id, MemIO(key, sink))
            archive.worker.extract(archive.fp, None, parallel=False)
    except py7zr.PasswordRequired:
        raise FormatError("it needs a password") from None
    except py7zr.UnsupportedCompressionMethodError as error:
        method = " (BCJ2)" if "BCJ2" in str(error) else ""
        raise FormatError(f"its compression method{method} is not supported") from None
    except py7zr.exceptions.CrcError:
        raise InvalidError("a member's checksum is wrong") from None


@dataclass
class _Sink(NullIO, WriterFactory):
    """Both what py7zr asks for each member's writer, and that writer."""

    begin: Callable[[str], None]
    consume: Callable[[bytes], None]

    def create(self, filename: str) -> Py7zIO:
        self.begin(filename)
        return self

    def write(self, data: bytes | bytearray) -> int:
        self.consume(bytes(data))
        return len(data)
