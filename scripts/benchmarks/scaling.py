"""What large collections cost: unchanged files, starting up, and a million files."""

import shutil
import statistics
import sys

from scripts.benchmarks import data
from scripts.benchmarks.measuring import PRODUCT, figure, peak_memory, ratio, seconds

_STARTS = 15


def unchanged(bench):
    """a scan of 200,000 unchanged files, and starting up"""
    root = data.small_files(bench.folder / "still", bench.scaled(200_000), largest=2)
    seconds([PRODUCT, "scan", root, "--no-properties"])
    theirs, ours = bench.medians(
        lambda: seconds(["find", root, "-printf", r"%s %T@ %i\n"]),
        lambda: seconds([PRODUCT, "scan", root]),
    )
    ratio("scan / find", ours, theirs, 3)
    commands = (
        [sys.executable, "-c", "import rdflib"],
        [PRODUCT, "status", root],
        [PRODUCT, "--help"],
    )
    rounds = [[seconds(command) for command in commands] for _ in range(_STARTS)]
    rdflib, status, usage = map(statistics.median, zip(*rounds, strict=True))
    ratio("status / import rdflib", status, rdflib, 1.5)
    ratio("--help / import rdflib", usage, rdflib, 1.5)


def million(bench):
    """1,000,000 files, of which 100,000 in one folder, beside 100,000 (one run each; 12 GB)"""
    tenth = bench.scaled(100_000)
    base = _costs(bench.folder / "base", tenth, 0)
    flat = _costs(bench.folder / "flat", 0, tenth)
    full = _costs(bench.folder / "full", 9 * tenth, tenth)
    for work, (before, _) in base.items():
        for label, costs in (("all in one folder", flat), ("ten times the files", full)):
            took = costs[work][0]
            detail = f"{took * 1e6:.0f} µs / {before * 1e6:.0f} µs a file"
            figure(f"{work}: time per file, {label}", took / before, "x", 1.2, detail)
        figure(f"{work}: memory of the main process", full[work][1], " MB", 250)


def _costs(root, spread, together):
    """Return the seconds per file and the peak MB of each kind of run."""
    data.small_files(root, spread, largest=2)
    data.small_files(root / "flat", together, per_folder=together or 1, largest=2, first=spread)
    runs = {
        "first scan": ["scan", root, "--no-properties"],
        "unchanged scan": ["scan", root],
        "verify": ["verify", root],
    }
    costs = {}
    for work, arguments in runs.items():
        took, memory, _ = peak_memory([PRODUCT, *arguments])
        costs[work] = (took / (spread + together), memory)
    size = (root / ".premisagent/catalog.sqlite").stat().st_size
    figure(f"catalog of {spread + together:,} files, a file", size / (spread + together), " B")
    shutil.rmtree(root)
    return costs
