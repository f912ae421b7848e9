"""How fast scans are, and how much memory they take."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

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
from tests.support.files import CHECKOUT

_SIEGFRIED = "import pygfried, sys; pygfried.identify_dir(sys.argv[1], workers=int(sys.argv[2]))"


def _first_scan(root, flag):
    data.start_afresh(root)
    return seconds([PRODUCT, "scan", root, flag])


def small_files(bench):
    """20,000 small, distinct files of mixed formats"""
    require("hashdeep", "hashdeep")
    root = data.small_files(bench.folder / "small", bench.scaled(20_000))

    def others():
        data.start_afresh(root)
        identify = [sys.executable, "-c", _SIEGFRIED, root, str(CORES)]
        return seconds(identify) + seconds(["hashdeep", "-c", "sha256", "-r", root])

    theirs, full, plain, check = bench.medians(
        others,
        lambda: _first_scan(root, "--properties"),
        lambda: _first_scan(root, "--no-properties"),
        lambda: seconds([PRODUCT, "verify", root]),
    )
    ratio("first scan / siegfried, then hashdeep", full, theirs, 2)
    ratio("the same with --no-properties", plain, theirs, 1.25)
    ratio("verify / first scan with --no-properties", check, plain, 0.75)


def memory_by_size(bench):
    """peak memory of a scan of one TIFF"""
    for size in (1, 100, bench.scaled(2_000)):
        data.tiff_master(bench.folder / str(size) / "master.tif", size * 1_000_000)
        _, main, worker = peak_memory([PRODUCT, "scan", bench.folder / str(size)])
        figure(f"{size:,} MB: main process and worker", main + worker, " MB")


def properties(bench):
    """what properties add to a first scan of real files (BENCH_FILES, or ../shared/corpus)"""
    real = Path(os.environ.get("BENCH_FILES", CHECKOUT.parent / "shared/corpus"))
    if not real.is_dir():
        print("  skipped: set BENCH_FILES to a folder of real files")
        return
    root = bench.folder / "real"
    for number in range(bench.scaled(20)):
        shutil.copytree(real, root / str(number), copy_function=shutil.copyfile)
    subprocess.run(["chmod", "-R", "u+w", root], check=True)

    without, with_them = bench.medians(
        lambda: _first_scan(root, "--no-properties"), lambda: _first_scan(root, "--properties")
    )
    ratio("with properties / without", with_them, without, 1.5)
