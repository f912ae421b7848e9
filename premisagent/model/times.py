"""Times as records hold them, and when two modification times count as the same."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

SECOND = 1_000_000_000
CLOCK_SLACK = 60.0
"""Seconds by which a check may be dated ahead of the clock, which is adjusted now and then."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_QUARTER_HOUR = 900 * SECOND
_FRACTION = re.compile(r"\.(\d+)")
# What NTFS, NFS, exFAT, old SMB and FAT keep of a time, in nanoseconds.
_PRECISIONS = (100, 1_000, 1_000_000, 10_000_000, SECOND, 2 * SECOND)


@lru_cache(maxsize=64)
def _whole_seconds(seconds: int) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).isoformat()[:19]


def instant(ns: int) -> str:
    """Return the time of an event: UTC, to the millisecond."""
    seconds, rest = divmod(ns, SECOND)
    return f"{_whole_seconds(seconds)}.{rest // 1_000_000:03}Z"


def precise(ns: int) -> str | None:
    """Return a file's time to the nanosecond, or None outside the years 1 to 9999."""
    seconds, rest = divmod(ns, SECOND)
    try:
        return f"{_whole_seconds(seconds)}.{rest:09}Z"
    except OverflowError:
        return None


def nanoseconds(text: str) -> int | None:
    """Read an ISO 8601 time without losing digits; one without a zone is taken as UTC."""
    try:
        moment = datetime.fromisoformat(text)
        elapsed = moment.replace(microsecond=0, tzinfo=moment.tzinfo or UTC) - _EPOCH
    except (ValueError, OverflowError):
        return None
    fraction = _FRACTION.search(text)
    rest = int(fraction[1][:9].ljust(9, "0")) if fraction else 0
    return elapsed // timedelta(seconds=1) * SECOND + rest


def same_mtime(recorded: int, seen: int) -> bool:
    """Tell whether `seen` is `recorded`, possibly rounded by a copy to a coarser file system."""
    gap = abs(seen - recorded)
    return gap == 0 or any(gap < unit and seen % unit == 0 for unit in _PRECISIONS)


def zone_shift(recorded: int, seen: int) -> int:
    """Return the minutes by which `seen` is `recorded` in another time zone; 0 if it is not.

    FAT and some servers keep local times, which move with the zone and with summer time.
    """
    quarters = (seen - recorded + _QUARTER_HOUR // 2) // _QUARTER_HOUR
    is_shift = abs(quarters) <= 24 * 4 and same_mtime(recorded + quarters * _QUARTER_HOUR, seen)
    return quarters * 15 if is_shift else 0


def looks_unwritten(recorded: int, seen: int, *, same_size: bool) -> bool:
    """Tell whether a file's time gives no sign that anyone wrote to it."""
    return same_mtime(recorded, seen) or (same_size and zone_shift(recorded, seen) != 0)
