"""When the watcher next polls, rescans everything, and makes a background check."""

import time
from dataclasses import dataclass, field


@dataclass
class Timer:
    """It is due from the start."""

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


@dataclass(frozen=True)
class Timers:
    poll: Timer = field(default_factory=Timer)
    rescan: Timer = field(default_factory=Timer)
    check: Timer = field(default_factory=Timer)
