"""How quickly the watcher answers, and what it costs to keep."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

from scripts.benchmarks import data
from scripts.benchmarks.measuring import PRODUCT, figure, memory_mb, seconds
from tests.support.files import put, sidecar, until

_SETTLE = 1.0


@contextlib.contextmanager
def _watching(root, *flags):
    root.mkdir(exist_ok=True)
    log = root.with_suffix(".log")
    with log.open("w") as output:
        process = subprocess.Popen(
            [PRODUCT, "watch", root, "--settle", str(_SETTLE), *flags], stderr=output
        )
    try:
        until(lambda: "scanned" in log.read_text())
        yield process
    finally:
        process.terminate()
        process.wait()


def _delay(root, name):
    """Return the worst time that a small file's sidecar took, beyond the settle time."""
    delays = []
    for number in range(5):
        file, written = put(root / f"{name}{number}.txt"), time.perf_counter()
        until(sidecar(file).exists)
        delays.append(time.perf_counter() - written - _SETTLE)
    return max(delays)


def _cpu_seconds(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    family = [pid, *(child for task in tasks for child in task.read_text().split())]
    fields = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in family]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def watcher(bench):
    """the watcher's delay, idle cost, burst and soak"""
    root = bench.folder / "quiet"
    with _watching(root) as process:
        figure("sidecar of a small file, after the settle time", _delay(root, "a"), " s", 1)
        before, span = _cpu_seconds(process.pid), 15
        time.sleep(span)
        figure("idle, share of a core", (_cpu_seconds(process.pid) - before) / span * 100, " %", 1)
    for number in range(4):
        with (root / f"master{number}.bin").open("wb") as file:
            data.fill(file, bench.scaled(100_000_000), number)
    seconds([PRODUCT, "scan", root])
    with _watching(root, "--verify-every", "1s"):
        figure("the same, during continuous background checks", _delay(root, "b"), " s", 1)
    _burst(bench.folder / "burst", bench.scaled(50_000))
    _soak(bench.folder / "soak", rounds=max(8, bench.scaled(24)))


def _burst(root, count):
    with _watching(root):
        started = time.perf_counter()
        files = [put(root / f"box{n // 1000}/{n}.txt") for n in range(count)]
        late = _delay(root, "late")
        deadline = time.monotonic() + 60 + count / 100
        while files and time.monotonic() < deadline:
            time.sleep(2)
            files = [file for file in files if not sidecar(file).exists()]
        took = f"{time.perf_counter() - started:.0f} s; a new file meanwhile: {late:.1f} s"
        figure(f"files lost from a burst of {count:,}", len(files), "", 0, took)


def _soak(root, rounds):
    """Each round adds 300 files and renames 300 others."""
    sizes, old = [], []
    with _watching(root) as process:
        for number in range(rounds):
            moved = [file.rename(file.with_suffix(".moved")) for file in old]
            old = [put(root / f"round{number}/{number}-{n}.txt") for n in range(300)]
            for file in old + moved:
                until(sidecar(file).exists)
            sizes.append(memory_mb(process.pid, "VmRSS"))
    third = len(sizes) // 3
    middle, end = max(sizes[third : 2 * third]), max(sizes[2 * third :])
    detail = f"{middle:.0f} MB, then {end:.0f} MB, over {rounds} rounds"
    figure("memory in the soak: last third / middle third", end / middle, "x", 1.1, detail)
