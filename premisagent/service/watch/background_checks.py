"""Choose the files for the next background check: oldest first, spread over the period."""

import time
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.check_schedule import Pace, Window
from premisagent.model.states import State
from premisagent.model.times import CLOCK_SLACK
from premisagent.store.catalog.catalog import Catalog

_MOST_FILES, _MOST_BYTES, _LONGEST_SLICE = 256, 1 << 30, 60.0
_START = (-1.0, 0)


@dataclass(frozen=True, slots=True)
class CheckBatch:
    files: list[bytes]
    pause: float
    """From the start of this slice to the start of the next."""


class BackgroundChecks:
    """Progress is the catalog's time of each check, so a restart goes on where it left off."""

    def __init__(self, scope: bytes, period: float, window: Window | None) -> None:
        self._scope, self._period, self._window = scope, period, window
        self._idle = min(period / 20, _LONGEST_SLICE)
        self._pace = Pace(period, 0, 0, window)
        self._paced_at = float("-inf")
        # Passes over what a check leaves as old as it was, such as an excluded file.
        self._cursor = _START
        self._last_without_a_check = 0

    def time_left(self) -> float | None:
        """Return for how long checks may go on today; None if there is no window."""
        now = time.localtime()
        second = now.tm_hour * 3600 + now.tm_min * 60 + now.tm_sec
        return self._window.left(second) if self._window else None

    def next_batch(self, catalog: Catalog) -> CheckBatch:
        if time.monotonic() - self._paced_at > self._idle * 10:
            self._pace = Pace(self._period, *catalog.totals(self._scope), self._window)
            self._paced_at = time.monotonic()
        files, cost, size = [], 0.0, 0
        oldest = catalog.least_recently_tried(self._cursor, _MOST_FILES)
        if due := self._without_a_check(catalog):
            return CheckBatch(due, 0.0)
        for entry in oldest:
            age = time.time() - entry.tried_at
            if not self._pace.is_old_enough(age):
                break
            self._cursor = (entry.tried_at, entry.id or 0)
            there = not (entry.forgotten or entry.excluded or entry.state == State.MISSING)
            if there and paths.relative(entry.path, self._scope) is not None:
                files.append(entry.path)
                cost += self._pace.cost(entry.size or 0, age)
                size += entry.size or 0
            if cost >= self._idle or size >= _MOST_BYTES:
                return CheckBatch(files, cost)
        else:
            if oldest:
                return CheckBatch(files, cost)
        self._cursor, self._last_without_a_check = _START, 0
        return CheckBatch(files, max(cost, self._idle))

    def _without_a_check(self, catalog: Catalog) -> list[bytes]:
        """Return files that are due at once: never read here, or last read in the future."""
        files, size = [], 0
        for entry in catalog.without_a_check(self._last_without_a_check, time.time() + CLOCK_SLACK):
            self._last_without_a_check = entry.id or 0
            if paths.relative(entry.path, self._scope) is not None:
                files.append(entry.path)
                size += entry.size or 0
            if len(files) >= _MOST_FILES or size >= _MOST_BYTES:
                break
        return files
