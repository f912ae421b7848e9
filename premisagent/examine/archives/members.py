"""Hash and identify the members of an archive. A member's name is never used as a path."""

import bz2
import gzip
import lzma
import os
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, BinaryIO

from premisagent.examine.archives.kinds import archive_kind
from premisagent.examine.digests import digest
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.extract.failures import cause
from premisagent.examine.extract.traits_builder import TraitsBuilder
from premisagent.examine.formats import zip_file, zip_names
from premisagent.examine.formats.cut_short import packages
from premisagent.examine.formats.errors import (
    NO_END_MARKER,
    CutShortError,
    FormatError,
    InvalidError,
)
from premisagent.examine.formats.sniff import FileType
from premisagent.examine.formats.source import PIECE, Source
from premisagent.model.algorithms import Algorithm
from premisagent.model.correct_old_properties import extractor_agent
from premisagent.model.facts import Extraction, Match, Member
from premisagent.model.quantities import size_in_words
from premisagent.model.record import PREMISAGENT
from premisagent.model.text import note
from premisagent.model.traits import NO_TRAITS
from premisagent.storage.descriptors import write_all

MOST_DEPTH, MOST_MEMBERS = 8, 50_000
FREE_BYTES, MOST_RATIO = 512 << 20, 100
"""An archive may expand to `FREE_BYTES` plus `MOST_RATIO` times its own size."""
_LONGEST_NAME, _MOST_NAME_BYTES = 1_000, 16 << 20
_COMPRESSORS: dict[FileType, Callable[[BinaryIO], IO[bytes] | gzip.GzipFile]] = {
    FileType.GZIP: lambda file: gzip.GzipFile(fileobj=file),
    FileType.BZIP2: bz2.BZ2File,
    FileType.XZ: lzma.LZMAFile,
}


class _LimitError(Exception):
    """Ends the unpacking at every level."""


def _decompressed(content: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    try:
        with content:
            yield from iter(partial(content.read, PIECE), b"")
    except EOFError:
        raise CutShortError(NO_END_MARKER) from None


def _recorded_name(name: str) -> str:
    return note(name[:_LONGEST_NAME]) or "unnamed"


class Unpacking:
    """The unpacking of one file, with the limits that all its levels share."""

    def __init__(
        self,
        examined: ExaminedFile,
        algorithms: tuple[Algorithm, ...],
        identify: Callable[[ExaminedFile], list[Match]],
        beat: Callable[[], None],
    ) -> None:
        self.algorithms, self.identify, self.beat = algorithms, identify, beat
        self.found = TraitsBuilder()
        self._examined = examined
        self._most_bytes = FREE_BYTES + MOST_RATIO * examined.size
        self._members = self._bytes = self._name_bytes = 0

    def run(self, kind: FileType, name: str, failure: str | None) -> Extraction:
        started, level = time.time_ns(), _Archive(self, self._examined, name, 1)
        try:
            if failure is None:
                level.unpack(kind)
            else:
                self.found.add_complaint(failure, is_last=True)
        except _LimitError as error:
            self.found.add_complaint(f"not all members are described: {error}", is_last=True)
        return Extraction(
            extractor_agent(PREMISAGENT.name, PREMISAGENT.version),
            "members of the archive",
            started,
            time.time_ns(),
            NO_TRAITS,
            tuple(level.members),
            tuple(self.found.complaints),
            failed=failure is not None,
        )

    def check_limits(self, members: int, size: int) -> None:
        """Refuse at once what an archive's own directory shows to be past a limit."""
        if self._members + members > MOST_MEMBERS or self._name_bytes > _MOST_NAME_BYTES:
            raise _LimitError(
                f"there are more than the limit of {MOST_MEMBERS:,} members, or 16 MiB of names"
            )
        if self._bytes + size > self._most_bytes:
            raise _LimitError(f"it expands past the limit of {size_in_words(self._most_bytes)}")

    def count(self, members: int, size: int, name: str = "") -> None:
        self._name_bytes += len(name.encode("unicode_escape")) if name else 0
        self.check_limits(members, size)
        self._members += members
        self._bytes += size
        self.beat()


class _Archive:
    """One archive. Each member goes through a temporary file that has no name."""

    def __init__(self, unpacking: Unpacking, examined: ExaminedFile, name: str, depth: int) -> None:
        self._unpacking, self._examined, self._name, self._depth = unpacking, examined, name, depth
        self._found = unpacking.found
        self.members: list[Member] = []
        self._member_name: str | None = None
        self._is_compressed = False

    def unpack(self, kind: FileType) -> None:
        self._is_compressed = kind in _COMPRESSORS
        try:
            with self._examined.opened() as file, tempfile.TemporaryFile(buffering=0) as spool:
                self._spool = spool.fileno()
                if kind in _COMPRESSORS:
                    self._copy(self._inner_name(), _decompressed(_COMPRESSORS[kind](file)))
                else:
                    {FileType.ZIP: self._zip, FileType.TAR: self._tar}.get(kind, self._7z)(file)
                self._finish()
        except _LimitError:
            raise
        except Exception as error:  # whatever an archive does to a parser costs only its members
            # A whole file that holds an incomplete archive is not itself cut short.
            if isinstance(error, CutShortError) and self._depth == 1:
                self._found.set_cut_short(error)
            else:
                self._found.add_complaint(f"the archive {self._name[-100:]}: {cause(error)}")
        finally:
            self._examined.inner.release()

    def _zip(self, file: BinaryIO) -> None:
        from premisagent.examine.extract.zip_based import is_document

        zip_file.require_whole(Source(file))  # or a ZIP file in it may pass for it
        with zip_file.open_archive(file) as archive:
            if is_document(archive):
                return
            files, guess = zip_names.named_files(archive.infolist())
            self._unpacking.check_limits(len(files), sum(each.file_size for _, each in files))
            if guess:
                self._found.add_complaint(f"the archive {self._name[-60:]}: {guess}")
            for name, entry in files:
                try:
                    self._copy(name, zip_file.content(archive, entry))
                except _LimitError:
                    raise
                except Exception as error:  # the next member may be sound
                    self._member_name = None
                    self._found.add_complaint(f"the member {name[:100]}: {cause(error)}")

    def _tar(self, file: BinaryIO) -> None:
        try:
            self._tar_members(file)
        except (tarfile.TarError, FormatError):
            packages.tar(Source(file))
            raise

    def _tar_members(self, file: BinaryIO) -> None:
        earlier: dict[str, Member] = {}
        with tarfile.open(fileobj=file, mode="r:") as archive:
            for each in archive:
                if each.isreg() and (content := archive.extractfile(each)):
                    self._unpacking.check_limits(1, each.size)
                    self._copy(each.name, iter(partial(content.read, PIECE), b""))
                    earlier[each.name] = self.members[-1]
                elif each.islnk() and (target := earlier.get(each.linkname)):
                    link = earlier[each.name] = replace(target, name=_recorded_name(each.name))
                    self._count_link(link)
                    self.members.append(link)
                elif each.islnk():
                    self._unpacking.count(1, 0)
                    self._found.add_complaint(
                        f"the member {each.name[:100]}: it is a hard link to no file in the archive"
                    )
                elif len(archive.members) > 4 * MOST_MEMBERS:  # type: ignore[attr-defined]
                    self._unpacking.check_limits(MOST_MEMBERS + 1, 0)
            file.seek(archive.offset)
            if file.read(512) != bytes(512):
                raise InvalidError("neither a member nor the end follows a member")

    def _count_link(self, link: Member) -> None:
        """Count what a hard link's target holds: it costs no bytes, but the record repeats it."""
        self._unpacking.count(1, 0, link.name)
        for each in link.members:
            self._count_link(each)

    def _7z(self, file: BinaryIO) -> None:
        from premisagent.examine.extract import sevenzip

        packages.sevenzip(Source(file))
        file.seek(0)
        sevenzip.unpack(file, self._unpacking.check_limits, self._begin, self._write)

    def _inner_name(self) -> str:
        head = os.pread(self._examined.descriptor, 10 + _LONGEST_NAME, 0)
        # A name, and no extra field.
        if head[:2] == b"\x1f\x8b" and int.from_bytes(head[3:4]) & 0x0C == 0x08:
            return head[10:].partition(b"\0")[0].decode(errors="replace") or self._name
        stem, extension = os.path.splitext(self._name.rpartition("/")[2])
        return stem + ".tar" * (extension.lower() in (".tgz", ".tbz", ".tbz2", ".txz"))

    def _copy(self, name: str, content: Iterable[bytes]) -> None:
        self._begin(name)
        for chunk in content:
            self._write(chunk)
        self._finish()

    def _begin(self, name: str) -> None:
        self._finish()
        self._member_name = _recorded_name(name)
        self._unpacking.count(1, 0, self._member_name)
        os.ftruncate(self._spool, 0)
        os.lseek(self._spool, 0, os.SEEK_SET)

    def _write(self, chunk: bytes) -> None:
        self._unpacking.count(0, len(chunk))
        write_all(self._spool, chunk)

    def _finish(self) -> None:
        name, self._member_name, unpacking = self._member_name, None, self._unpacking
        if name is None:
            return
        size, inner = os.fstat(self._spool).st_size, self._examined.inner
        chunks = (os.pread(self._spool, PIECE, start) for start in range(0, size, PIECE))
        digests, _ = digest(chunks, size, unpacking.algorithms, lambda _: unpacking.beat())
        inner.use_descriptor(name.encode(), size, self._spool)
        matches = unpacking.identify(inner)
        level = _Archive(unpacking, inner, name, self._depth + 1)
        try:
            if (kind := archive_kind(inner, matches)) and self._depth < MOST_DEPTH:
                level.unpack(kind)
            elif kind:
                self._found.add_complaint(
                    f"the archive {name[:100]} is nested deeper than the limit of {MOST_DEPTH}"
                )
        finally:
            found = Member(
                name, size, digests, tuple(matches), tuple(level.members), self._is_compressed
            )
            self.members.append(found)
