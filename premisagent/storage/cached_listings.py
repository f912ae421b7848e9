"""List a folder of a bucket once, where a loop would pay for a request about each of its files."""

from collections import Counter

from premisagent.model import paths
from premisagent.storage.interface import Listing, Storage

MOST_SINGLE_REQUESTS = 20


class CachedListings:
    """For one pass over sorted paths: a listing is kept until the pass leaves its folder."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._asked: Counter[bytes] = Counter()
        self._listings: dict[bytes, Listing | OSError] = {}

    def listing(self, folder: bytes) -> Listing | None:
        """Call this for each file; None means that it is to have its own stat. Raises OSError."""
        if not self._storage.capabilities.listing_has_stats:
            return None
        for left in [each for each in self._asked if paths.relative(folder, each) is None]:
            del self._asked[left]
            self._listings.pop(left, None)
        self._asked[folder] += 1
        if self._asked[folder] <= MOST_SINGLE_REQUESTS:
            return None
        if folder not in self._listings:
            try:
                self._listings[folder] = self._storage.list(folder)
            except OSError as error:
                self._listings[folder] = error
        found = self._listings[folder]
        if isinstance(found, OSError):
            raise found.with_traceback(None)
        return found
