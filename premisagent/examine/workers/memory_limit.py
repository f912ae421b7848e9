"""Bound a worker's memory."""

import mmap
import resource
from pathlib import Path

ALLOWANCE = 2 << 30
"""How much address space one step may add to what the worker uses already."""


def limit_memory(allowance: int = ALLOWANCE) -> None:
    used = int(Path("/proc/self/statm").read_bytes().split()[0]) * mmap.PAGESIZE
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    soft = used + allowance
    resource.setrlimit(
        resource.RLIMIT_AS, (soft if hard == resource.RLIM_INFINITY else min(soft, hard), hard)
    )
