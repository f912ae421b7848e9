"""Small real files, on a local disk and behind a network's delay."""

import contextlib
import os
import resource
import subprocess
import sys
import time

from scripts.benchmarks import data
from scripts.benchmarks.measuring import (
    CORES,
    PRODUCT,
    figure,
    main_process_time,
    peak_memory,
    ratio,
    require,
    seconds,
)

_SIEGFRIED = "import pygfried, sys; pygfried.identify_dir(sys.argv[1], workers=int(sys.argv[2]))"
_YEARLY = ("--refresh-sidecars", "1y")


def _hashdeep(root):
    return seconds(["hashdeep", "-c", "sha256", "-r", root])


def _siegfried(root):
    return seconds([sys.executable, "-c", _SIEGFRIED, root, str(CORES)])


def _main_share(root):
    data.start_afresh(root)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    own, _ = main_process_time("scan", root, "--no-properties")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return own / (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def small(bench):
    """20,000 real files under 32 kB"""
    require("hashdeep", "hashdeep")
    root = data.real_files(bench.folder / "small", bench.scaled(20_000))
    plain = data.real_files(bench.folder / "plain", bench.scaled(20_000))

    def others():
        data.start_afresh(plain)
        return _siegfried(plain) + _hashdeep(plain)

    def scan(flag):
        data.start_afresh(root)
        return seconds([PRODUCT, "scan", root, flag])

    def cold(measure):
        data.evict(root), data.evict(plain)
        return measure()

    theirs, full, bare = bench.medians(
        others, lambda: scan("--properties"), lambda: scan("--no-properties")
    )
    ratio("first scan, --no-properties / siegfried, then hashdeep", bare, theirs, 1.25)
    ratio("the same with properties", full, theirs, 2)
    figure(
        "main process's user time / all CPU time",
        *bench.medians(lambda: _main_share(root)),
        "",
        0.16,
    )
    seconds([PRODUCT, "verify", root])  # a first check always reaches the sidecar
    hashed, yearly, always = bench.medians(
        lambda: cold(lambda: _hashdeep(plain)),
        lambda: cold(lambda: seconds([PRODUCT, "verify", root, *_YEARLY])),
        lambda: cold(lambda: seconds([PRODUCT, "verify", root])),
    )
    ratio("verify --refresh-sidecars 1y / hashdeep, from storage", yearly, hashed, 2)
    ratio("verify / hashdeep, from storage", always, hashed)
    ratio("verify / first scan with --no-properties", always, bare, 0.75)


@contextlib.contextmanager
def _delayed(source, point):
    """A new mount has nothing in its caches."""
    point.mkdir(exist_ok=True)
    subprocess.run([data.shared("slowfs/mount"), source, point], check=True)
    try:
        yield point
    finally:
        while subprocess.run(["umount", point], capture_output=True).returncode:
            time.sleep(0.1)


def slow(bench):
    """5,000 real files under 32 kB, with a millisecond's delay on each operation (needs root)"""
    require("hashdeep", "hashdeep")
    if os.geteuid():
        print("  skipped: only root can mount the slow file system")
        return
    source, plain = (
        data.real_files(bench.folder / n, bench.scaled(5_000)) for n in ("ours", "plain")
    )
    state = bench.folder / "state"

    def on(folder, measure):
        with _delayed(folder, bench.folder / "mount") as root:
            return measure(root)

    def product(*words):
        return on(source, lambda root: seconds([PRODUCT, *words, root, "--state-dir", state]))

    def first_scan():
        data.forget_records(source, state)
        return product("scan")

    def find(root):
        return seconds(["find", root, "-printf", r"%s %T@ %i\n"])

    identified, hashed, scanned = bench.medians(
        lambda: on(plain, _siegfried), lambda: on(plain, _hashdeep), first_scan
    )
    ratio("first scan / siegfried, then hashdeep", scanned, identified + hashed, 1)
    hashed, always, yearly, found, unchanged = bench.medians(
        lambda: on(plain, _hashdeep),
        lambda: product("verify"),
        lambda: product("verify", *_YEARLY),
        lambda: on(source, find),
        lambda: product("scan"),
    )
    ratio("verify / hashdeep", always, hashed, 2.5)
    ratio("verify --refresh-sidecars 1y / hashdeep", yearly, hashed, 1)
    ratio("unchanged scan / find", unchanged, found, 0.5)


def growth(bench):
    """200,000 real files under 32 kB beside 20,000 (one run each)"""
    costs = []
    for count in (bench.scaled(20_000), bench.scaled(200_000)):
        root = data.real_files(bench.folder / str(count), count, distinct=True)
        scanned = peak_memory([PRODUCT, "scan", root, "--no-properties"])
        checked = peak_memory([PRODUCT, "verify", root])
        costs.append([(took / count, memory) for took, memory, _ in (scanned, checked)])
    for work, (few, _), (many, memory) in zip(("first scan", "verify"), *costs, strict=True):
        detail = f"{many * 1e6:.0f} µs / {few * 1e6:.0f} µs a file"
        figure(f"{work}: time per file, ten times the files", many / few, "x", 1.2, detail)
        figure(f"{work}: memory of the main process", memory, " MB", 250)
