"""Offer the file being examined to engines and extractors, as a path or a descriptor."""

import contextlib
import os
import re
from functools import cached_property
from typing import Any, BinaryIO, Protocol

from premisagent.examine.identify.large_files.excerpts import Abridgement
from premisagent.storage.descriptors import write_all
from premisagent.storage.interface import OpenFile
from premisagent.storage.ranged_reader import ranged_reader

LARGEST_COPY = 32 << 20
_EXTENSION = re.compile(rb"\.[A-Za-z0-9_$+~!@&=% -]{1,32}\Z")
_MOST_LINKS = 1_000


class Abridger(Protocol):
    """Abridges a file as it is read. Either method raises an exception if that cannot be done."""

    def feed(self, chunk: bytes) -> None: ...
    def finish(self) -> Abridgement: ...


class ExaminedFile:
    """An open descriptor, and a link to it for the engines that open files by name.

    That works for any name, and no file can be swapped in between hashing and identifying. Up to
    `LARGEST_COPY`, the descriptor holds the bytes that were hashed, in memory: the storage is read
    once, and its atime is spared. An abridgement does the same for siegfried at any size.
    """

    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        self._links: dict[str, str] = {}
        self._memory = os.memfd_create("examined")
        self.descriptor = os.dup(self._memory)
        self.size = 0
        self._extension = ""
        self.copied = False
        """The descriptor holds a copy in memory, or will once the file has been read."""
        self._is_original = False
        self.abridger: Abridger | None = None
        self._whole: OpenFile | None = None
        self.abridgement: Abridgement | None = None
        self.siegfried: str | None = None
        """The name of the siegfried engine that is to identify it."""
        self.batch_answer: Any = None
        """What siegfried said of these bytes, if it has seen them in a batch."""

    def begin(self, name: bytes, size: int, abridger: Abridger | None = None) -> None:
        self.abridger, self.abridgement, self.batch_answer = abridger, None, None
        self._whole = None
        match = _EXTENSION.search(name)
        self._extension = match[0].decode() if match else ""
        self.size = size
        self.copied = size <= LARGEST_COPY
        os.lseek(self._memory, 0, os.SEEK_SET)

    def feed(self, chunk: bytes) -> None:
        if self.copied:
            try:
                write_all(self._memory, chunk)
            except OSError:  # no memory for the copy: the file itself will do
                self.copied = False
        if self.abridger:
            try:
                self.abridger.feed(chunk)
            except Exception:  # whatever the cause, a full read gives the same answer
                self.abridger = None

    def finish(self, original: int) -> None:
        if self.abridger:
            with contextlib.suppress(Exception):
                self.abridgement = self.abridger.finish()
            self.abridger = None
        if self.copied:
            os.ftruncate(self._memory, self.size)
            self._point_at_memory()
        else:
            self._is_original = True
            os.dup2(original, self.descriptor, inheritable=False)

    def _point_at_memory(self) -> None:
        if self._is_original:
            os.dup2(self._memory, self.descriptor, inheritable=False)
            self._is_original = False

    def finish_reading(self, file: OpenFile) -> None:
        """Point at the copy, or else at the file, whose storage may have to make a descriptor."""
        self.finish(self._memory if self.copied else file.fileno())
        self._whole = file if not self.copied and file.has_only_ends() else None

    @property
    def has_only_ends(self) -> bool:
        """Tell whether the descriptor and the path have a hole in the middle; `opened` has none."""
        return self._whole is not None

    def use_descriptor(self, name: bytes, size: int, descriptor: int) -> None:
        """Point at a file that is already open, and needs no copy."""
        self.begin(name, size)
        self.copied = False
        self.finish(descriptor)

    @cached_property
    def inner(self) -> "ExaminedFile":
        """Holds each member that is unpacked from this file."""
        return ExaminedFile(os.path.join(self._scratch, "inner"))

    def with_content(self, data: bytes) -> "ExaminedFile":
        """Return a file with this one's extension and other content, until the next call."""
        other = self._substitute
        other.begin(self._extension.encode(), len(data))
        write_all(other._memory, data)
        other.finish(other._memory)
        return other

    @cached_property
    def _substitute(self) -> "ExaminedFile":
        return ExaminedFile(os.path.join(self._scratch, "substitute"))

    def opened(self) -> BinaryIO:
        if self._whole:
            return ranged_reader(self._whole, self.size)
        os.lseek(self.descriptor, 0, os.SEEK_SET)
        # Reading ahead in a copy costs less than a system call for each of a format's chunks.
        return open(self.descriptor, "rb", 1 << 16 if self.copied else -1, closefd=False)

    def hold(self, name: bytes, data: bytes) -> bool:
        """Stand for a file that has been read whole. False: there is no memory for the copy."""
        self.begin(name, len(data))
        self.feed(data)
        if self.copied:
            self.finish(self._memory)
        return self.copied

    def release(self) -> None:
        """Let go of the original, or its file system could not be unmounted."""
        self.abridger = self.abridgement = self._whole = None
        self._point_at_memory()

    @property
    def path(self) -> str:
        """A plain name with the file's own extension."""
        link = self._links.get(self._extension)
        # Hosts clear old temporary files, and a watcher's workers may outlive that.
        if link and os.path.lexists(link):
            return link
        if len(self._links) >= _MOST_LINKS:
            with contextlib.suppress(OSError):
                os.unlink(self._links.popitem()[1])
        os.makedirs(self._scratch, 0o700, exist_ok=True)
        link = os.path.join(self._scratch, "examined" + self._extension)
        os.symlink(f"/proc/self/fd/{self.descriptor}", link)
        self._links[self._extension] = link
        return link
