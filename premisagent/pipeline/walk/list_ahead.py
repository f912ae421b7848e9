"""List folders before the walk gets to them, many at once, on storage that is slow."""

from collections.abc import Sequence
from concurrent.futures import Future

from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.interface import Listing, Storage

FOLDERS_AHEAD = 16
_FEWEST_NAMES, _MOST_NAMES = 8, 200
"""For one task."""


class ListAhead:
    def __init__(self, storage: Storage, in_flight: InFlight) -> None:
        self._storage, self._in_flight = storage, in_flight
        self._started: dict[bytes, Future[Sequence[Future[Listing]]]] = {}

    def expect(self, folders: Sequence[bytes]) -> None:
        """`folders` are those that come next, the soonest first."""
        for folder in folders[:FOLDERS_AHEAD] if self._in_flight.width > 1 else ():
            if folder not in self._started and len(self._started) < 4 * FOLDERS_AHEAD:
                self._started[folder] = self._in_flight.start(self._in_parts, folder, len(folders))

    def drop(self, folder: bytes) -> None:
        self._started.pop(folder, None)

    def list(self, folder: bytes, only: tuple[bytes, ...] | None) -> Listing:
        if only or self._in_flight.width == 1:
            return self._storage.list(folder, only)
        started = self._started.pop(folder, None)
        whole = Listing()
        for future in started.result() if started else self._in_parts(folder, 1):
            part = future.result()
            whole.files.update(part.files)
            whole.others.update(part.others)
            whole.errors.update(part.errors)
            whole.archived.update(part.archived)
        return whole

    def _in_parts(self, folder: bytes, folders: int) -> "Sequence[Future[Listing]]":
        """The fewer folders there are to share the threads, the more parts each has."""
        if self._storage.capabilities.listing_has_stats:
            return [self._in_flight.start(self._storage.list, folder)]
        names = tuple(self._storage.names(folder))
        parts = self._in_flight.width // min(folders, FOLDERS_AHEAD)
        size = max(_FEWEST_NAMES, min(_MOST_NAMES, len(names) // parts + 1))
        return [
            self._in_flight.start(self._storage.list, folder, names[start : start + size])
            for start in range(0, len(names), size)
        ]
