"""Wait until a write to a file could not go unnoticed."""

import time

from premisagent.model.facts import Stat
from premisagent.model.times import SECOND
from premisagent.storage.sleep import sleep

_FINE_TICK = SECOND // 50
_COARSE_TICK = 2 * SECOND


def is_settled(stat: Stat) -> bool:
    """Tell whether any further write must change the file's ctime.

    A write in the same tick of the file system's clock as the last one leaves stat as it was.
    """
    return stat.ctime + _tick_of(stat) <= time.time_ns()


def _tick_of(stat: Stat) -> int:
    return _COARSE_TICK if stat.ctime % SECOND == 0 else _FINE_TICK


def wait_for_clock_tick(stat: Stat) -> bool:
    """Wait until the file is settled, and say whether it is."""
    wait = stat.ctime + _tick_of(stat) - time.time_ns()
    if wait > _tick_of(stat):  # the file server's clock is ahead of ours
        return False
    if wait > 0:
        sleep(wait / SECOND)
    return True
