"""Time whole commands, and print figures beside their targets."""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

CORES = len(os.sched_getaffinity(0))
PRODUCT = Path(sys.executable).with_name("premisagent")
_PRINTS_ITS_TIME = (
    "import atexit, os, sys; atexit.register(lambda: print(*os.times()[:2], file=sys.stderr)); "
    "from premisagent.cli.main import main; main()"
)


@dataclass
class Bench:
    folder: Path
    scale: float
    repeat: int

    def scaled(self, amount):
        return max(1, int(amount * self.scale))

    def medians(self, *sides):
        """Run the sides in turn, so that a slow spell of the machine falls on all of them."""
        rounds = [[side() for side in sides] for _ in range(self.repeat)]
        return [statistics.median(column) for column in zip(*rounds, strict=True)]


def seconds(*commands):
    """Run commands side by side, once earlier writes have reached the disk."""
    os.sync()
    started = time.perf_counter()
    running = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    for process in running:
        if process.wait():
            sys.exit(f"{process.args[:3]} exited with {process.returncode}")
    return time.perf_counter() - started


def main_process_time(*arguments):
    """Run the product, and return the user and system seconds of its main process alone."""
    command = [sys.executable, "-c", _PRINTS_ITS_TIME, *arguments, "--quiet"]
    said = subprocess.run(command, stderr=subprocess.PIPE, check=True).stderr
    user, system = map(float, said.splitlines()[-1].split())
    return user, system


def memory_mb(pid, field="VmHWM"):
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if field in line), 0.0)


def peak_memory(command):
    """Return the seconds, and the peak MB of the main process and of its largest worker."""
    os.sync()
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    main = worker = 0.0
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while process.poll() is None:
        main = max(main, memory_mb(process.pid))
        with contextlib.suppress(OSError):
            worker = max([worker, *map(memory_mb, children.read_text().split())])
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{command[:3]} exited with {process.returncode}")
    return time.perf_counter() - started, main, worker


def require(program, package):
    if not shutil.which(program):
        sys.exit(f"this benchmark compares with {program}; install Debian's {package}")


def figure(label, value, unit="", most=None, detail=""):
    verdict = (
        "" if most is None else f"target {most:g}{unit}: {'met' if value <= most else 'MISSED'}"
    )
    print(f"  {label:<58} {value:>8.2f}{unit:<4} {verdict:<22} {detail}".rstrip(), flush=True)


def ratio(label, ours, theirs, most=None):
    figure(label, ours / theirs, "x", most, f"{ours:.2f} s / {theirs:.2f} s")
