"""When background checks may run, and how fast they must go to cover a collection in time."""

import re
from dataclasses import dataclass

from premisagent.model.errors import UsageError

DAY = 86_400
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?\s*(am|pm)?"
_WINDOW = re.compile(rf"{_CLOCK}\s*(?:-|\u2013|to)\s*{_CLOCK}")
_LEAST_AGE = 0.1
"""The share of the period for which a file is left alone after it was read."""


@dataclass(frozen=True, slots=True)
class Window:
    """A daily span of local time, in seconds after midnight. It may run past midnight."""

    start: int
    length: int

    def left(self, second_of_day: float) -> float:
        """Return for how much longer it is open; 0 if it is closed."""
        return max(0.0, self.length - (second_of_day - self.start) % DAY)

    def __str__(self) -> str:
        ends = (self.start, (self.start + self.length) % DAY)
        return "-".join(f"{end // 3600:02}:{end // 60 % 60:02}" for end in ends)


def parse_window(text: str) -> Window:
    if match := _WINDOW.fullmatch(text.strip().lower()):
        start, end = _seconds(*match.groups()[:3]), _seconds(*match.groups()[3:])
        if start is not None and end is not None and start != end:
            return Window(start % DAY, (end - start) % DAY or DAY)
    raise UsageError(f"{text!r} is not a daily window; write it like 22:00-06:00")


def _seconds(hour: str, minute: str | None, half: str | None) -> int | None:
    hours, minutes = int(hour), int(minute or 0)
    if minutes > 59 or (half and not 1 <= hours <= 12):
        return None
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    seconds = hours * 3600 + minutes * 60
    return seconds if seconds <= DAY else None


@dataclass(frozen=True, slots=True)
class Pace:
    """Spreads the checking of a collection's files and bytes evenly over a period."""

    period: float
    files: int
    size: int
    window: Window | None = None

    def is_old_enough(self, age: float) -> bool:
        return age >= self.period * _LEAST_AGE

    def cost(self, size: int, age: float) -> float:
        """Return the seconds of the period that a file takes up; none if it is overdue."""
        if age >= self.period:
            return 0.0
        share = (1 / max(self.files, 1) + size / max(self.size, size, 1)) / 2
        open_share = self.window.length / DAY if self.window else 1.0
        return share * self.period * (1 - _LEAST_AGE) * open_share
