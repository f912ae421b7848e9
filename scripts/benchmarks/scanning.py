"""How fast scans are, and how much memory they take."""

import sys

from scripts.benchmarks import data
from scripts.benchmarks.measuring import (
    CORES,
    PRODUCT,
    figure,
    peak_memory,
    ratio,
    require,
    seconds,
)

_SIEGFRIED = "import pygfried, sys; pygfried.identify_dir(sys.argv[1], workers=int(sys.argv[2]))"


def small_files(bench):
    """20,000 small, distinct files of mixed formats"""
    require("hashdeep", "hashdeep")
    root = data.small_files(bench.folder / "small", bench.scaled(20_000))

    def others():
        data.forget_records(root)
        identify = [sys.executable, "-c", _SIEGFRIED, root, str(CORES)]
        return seconds(identify) + seconds(["hashdeep", "-c", "sha256", "-r", root])

    theirs, ours = bench.medians(others, lambda: seconds([PRODUCT, "scan", root]))
    ratio("first scan / siegfried, then hashdeep", ours, theirs, 2)


def memory_by_size(bench):
    """peak memory of a scan of one TIFF"""
    for size in (1, 100, bench.scaled(2_000)):
        data.tiff_master(bench.folder / str(size) / "master.tif", size * 1_000_000)
        _, main, worker = peak_memory([PRODUCT, "scan", bench.folder / str(size)])
        figure(f"{size:,} MB: main process and worker", main + worker, " MB")
