"""The timer for a session's next poll, rescan and background check."""

import time
from dataclasses import dataclass


@dataclass
class Timer:
    """Tells how long it is until something is due, which at first it is."""

    _due_at: float = 0.0

    @property
    def left(self) -> float:
        """The seconds until it is due; none or less if it is."""
        return self._due_at - time.monotonic()

    def set(self, seconds: float) -> None:
        self._due_at = time.monotonic() + seconds

    def bring_forward(self, seconds: float) -> None:
        """Have it be due in some seconds at the latest."""
        self._due_at = min(self._due_at, time.monotonic() + seconds)
