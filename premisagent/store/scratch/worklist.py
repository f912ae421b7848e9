"""The files that one run has to look at, in a temporary database so that any number will do."""

from collections.abc import Iterator
from typing import NamedTuple

from premisagent.store.scratch.temporary import TemporaryDatabase


class Sighting(NamedTuple):
    """A file that needs a closer look than its stat."""

    path: bytes
    size: int
    sidecar_in_mirror: bool
    expects_read: bool
    """Its bytes will probably have to be read."""
    rank: float = 0.0
    package: bytes | None = None
    """The bag or OCFL object that it is in."""
    stamp: str = ""
    sidecar_stamp: str | None = ""
    """None if nothing is in the sidecar's place; empty if that is not known."""
    is_archived: bool = False
    stamp_beside: str = ""
    """Of a sidecar that it came with, although the collection's own are in the mirror."""
    path_beside: bytes = b""

    @property
    def will_be_read(self) -> bool:
        return self.expects_read and not self.is_archived


class Worklist(TemporaryDatabase):
    def __init__(self) -> None:
        super().__init__(f"CREATE TABLE todo ({', '.join(Sighting._fields)});")
        self._insert = f"INSERT INTO todo VALUES ({', '.join('?' * len(Sighting._fields))})"
        self._added = self._taken = 0
        self.bytes_to_read = self.waiting = 0

    def add(self, sighting: Sighting) -> None:
        self._sql.execute(self._insert, sighting)
        self._added += 1
        self.waiting += 1
        self.bytes_to_read += sighting.size * sighting.will_be_read

    def expect_more(self, size: int) -> None:
        """Count a file that has to be read after all."""
        self.bytes_to_read += size

    def take(self) -> Iterator[Sighting]:
        """Return what was added since the last call, lowest rank first."""
        first, self._taken = self._taken, self._added
        query = "SELECT * FROM todo WHERE rowid > ? AND rowid <= ? ORDER BY rank, rowid"
        for row in self._sql.execute(query, (first, self._taken)):
            self.waiting -= 1
            yield Sighting._make(row)
