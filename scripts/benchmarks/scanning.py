"""How fast scans are, and how much memory they take."""

import os
import shutil
import subprocess
from pathlib import Path

from scripts.benchmarks import data
from scripts.benchmarks.measuring import (
    PRODUCT,
    figure,
    peak_memory,
    ratio,
    seconds,
)
from tests.support.files import CHECKOUT


def _first_scan(root, flag):
    data.start_afresh(root)
    return seconds([PRODUCT, "scan", root, flag])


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
