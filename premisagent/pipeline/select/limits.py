"""How much one run may read."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_time: float | None = None
    max_bytes: int | None = None


class Budget:
    """What is left of the limits. The first file is always read, or a run might get nowhere."""

    def __init__(self, limits: Limits) -> None:
        self._most_bytes = limits.max_bytes
        self._deadline = None if limits.max_time is None else time.monotonic() + limits.max_time
        self._bytes_begun: int | None = None
        self._spent = False

    def refuses(self, size: int) -> bool:
        if self._bytes_begun is not None and not self._spent:
            most = self._most_bytes
            late = self._deadline is not None and time.monotonic() > self._deadline
            self._spent = late or (most is not None and self._bytes_begun + size > most)
        return self._spent

    def room_for(self, sizes: Iterable[int]) -> int:
        """Return how many of some files, from the first on, would not be refused now."""
        if self.refuses(0):
            return 0
        left = (
            float("inf")
            if self._most_bytes is None
            else self._most_bytes - (self._bytes_begun or 0)
        )
        return sum(1 for total in accumulate(sizes) if total <= left)

    def spend(self, size: int) -> float | None:
        """Count a reading, and return the time after which it must not start."""
        deadline = None if self._bytes_begun is None else self._deadline
        self._bytes_begun = (self._bytes_begun or 0) + size
        return deadline
