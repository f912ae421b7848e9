"""What the product needs of a storage that holds content. `tests/storage` holds each one to it.

Paths are relative to the storage's root. No method follows a link or changes anything, and all
raise OSError if the storage refuses or fails.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Protocol

from premisagent.model import paths
from premisagent.model.facts import Kind, Stat, size_in
from premisagent.storage.capabilities import Capabilities

ENDS = 16 << 20
"""How much of each end of a file its descriptor has at the least."""


class OutageError(OSError):
    """The fault is the whole storage's, or the network's, and says nothing of the file."""


class ArchivedError(OSError):
    """The file cannot be read until someone has it restored."""


@dataclass(frozen=True, slots=True)
class Listing:
    """What is in one folder, in a form small enough for a folder of any likely size."""

    files: dict[bytes, str] = field(default_factory=dict)
    """The stamps of the regular files."""
    others: dict[bytes, Kind] = field(default_factory=dict)
    errors: dict[bytes, OSError] = field(default_factory=dict)
    """What could not be looked at."""
    archived: set[bytes] = field(default_factory=set)
    """The files for which `open` would raise ArchivedError, as far as that is known."""

    def __contains__(self, name: object) -> bool:
        return name in self.files or name in self.others

    @property
    def names(self) -> list[bytes]:
        return [*self.files, *self.others]

    @property
    def folders(self) -> set[bytes]:
        return {name for name, kind in self.others.items() if kind is Kind.FOLDER}


class OpenFile(Protocol):
    """Stays with the file that was opened, whatever happens to its name."""

    def stat(self) -> Stat: ...

    def read(self, count: int, offset: int) -> bytes:
        """Return up to `count` bytes; none only at the end."""

    def chunks(self, stat: Stat, *, uncached: bool, keep: Callable[[], bool]) -> Iterator[bytes]:
        """Yield the content once through, and stop soon after `stat.size` if it has grown.

        `uncached` content must come from the storage itself. While `keep()` is true, the caller
        is going to read the same bytes again.
        """

    def will_read(self, stat: Stat, *, uncached: bool) -> None:
        """Say that `chunks` is going to be called so. The storage may begin, and does not wait."""

    def will_seek(self) -> None:
        """Say before `chunks` that `fileno` is going to be needed."""

    def fileno(self) -> int:
        """Return a descriptor of the content, for engines that seek."""

    def has_only_ends(self) -> bool:
        """Tell whether that descriptor has a hole between its `ENDS`, where only `read` will do."""

    def close(self) -> None: ...


class Storage(Hashable, Protocol):
    capabilities: Capabilities

    def list(self, folder: bytes, only: tuple[bytes, ...] | None = None) -> Listing:
        """List a folder, or just some names in it. An absent folder is empty."""

    def names(self, folder: bytes) -> set[bytes]:
        """Return the names that `list` would, which may be much cheaper."""

    def stat(self, path: bytes) -> Stat | None:
        """Return None if nothing is there."""

    def open(self, path: bytes) -> OpenFile:
        """Raise FileNotFoundError if no regular file is there."""

    def born(self, path: bytes) -> int | None:
        """Return when a file was made on this storage, in nanoseconds, if that is known."""

    def has_writer(self, path: bytes) -> bool:
        """Tell whether a file is known to be open for writing."""

    def keeps_inodes(self) -> bool:
        """Tell whether an inode number belongs to a file, and is not made up by each mount."""

    def is_remote(self) -> bool:
        """Tell whether each operation may wait for a round trip."""

    def mount_points(self) -> set[bytes]:
        """Return the folders at which other storage is attached at this moment."""

    def requests_made(self) -> int:
        """Return how many that may cost money this instance has made."""

    def requests_to_read(self, size: int) -> int: ...


def has_file(storage: Storage, path: bytes) -> bool:
    found = storage.stat(path)
    return found is not None and found.is_file


def sizes_below(storage: Storage, top: bytes) -> dict[bytes, int]:
    """Return the size of all but the folders, at any depth; 0 for what is no regular file."""
    folders, sizes = [top], {}
    while folders:
        folder = folders.pop()
        found = storage.list(folder)
        folders += [paths.join(folder, name) for name in found.folders]
        for name in set(found.names) - found.folders:
            stamp = found.files.get(name)
            sizes[paths.join(folder, name)] = size_in(stamp) if stamp else 0
    return sizes


def read_start(storage: Storage, path: bytes, most: int) -> bytes:
    """Return a file's content, or its first `most` bytes."""
    with closing(storage.open(path)) as file:
        return read_open_file(file, most)


def read_open_file(file: OpenFile, most: int) -> bytes:
    data = bytearray()
    while len(data) < most and (chunk := file.read(min(most - len(data), 1 << 16), len(data))):
        data += chunk
    return bytes(data)
