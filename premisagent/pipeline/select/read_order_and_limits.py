"""Which files a run reads first, and where `--max-time` and `--max-bytes` end it.

The walk gives each file a rank, and the lowest is read first. Whatever comes first must stop doing
so once it has been tried, or limited runs would never get past it.
"""

import math
import random
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

from premisagent.model.states import State
from premisagent.store.catalog.entry import Entry

URGENT = -1.0
"""Before all that `rank_by_age` gives: for a file that is known to differ, or needs no reading."""


def rank_of_new_file(*, carries_sidecar: bool, has_failed_before: bool) -> float:
    """Return the rank of a file without a record. One with a sidecar may have been moved."""
    return math.inf if has_failed_before else URGENT - carries_sidecar


def rank_by_age(entry: Entry, *, shuffles: bool) -> float:
    """Return a recorded file's rank: the longer ago it was last tried, the lower."""
    if entry.checked_at is None and entry.state == State.OK and shuffles:
        # A replica's state may be overwritten every night, so no order could be kept in it.
        return -random.random()
    return rank_by_time(entry.tried_at)


def rank_by_time(tried_at: float) -> float:
    """Return the time itself, unless it is still to come, and so says nothing."""
    return tried_at if tried_at <= time.time() else 0.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_time: float | None = None
    max_bytes: int | None = None


class Budget:
    """What is left of the limits. The first file is always read, or a run might get nowhere."""

    def __init__(self, limits: Limits) -> None:
        self._most_bytes = math.inf if limits.max_bytes is None else limits.max_bytes
        self._deadline = None if limits.max_time is None else time.monotonic() + limits.max_time
        self._bytes_begun: int | None = None
        self._spent = False

    def refuses(self, size: int) -> bool:
        if self._bytes_begun is not None and not self._spent:
            late = self._deadline is not None and time.monotonic() > self._deadline
            self._spent = late or self._bytes_begun + size > self._most_bytes
        return self._spent

    def room_for(self, sizes: Iterable[int]) -> int:
        """Return how many of some files, from the first on, would not be refused now."""
        if self.refuses(0):
            return 0
        left = self._most_bytes - (self._bytes_begun or 0)
        return sum(1 for total in accumulate(sizes) if total <= left)

    def spend(self, size: int) -> float | None:
        """Count a reading, and return the time after which it must not start."""
        deadline = None if self._bytes_begun is None else self._deadline
        self._bytes_begun = (self._bytes_begun or 0) + size
        return deadline
