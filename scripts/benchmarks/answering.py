"""What exports, the report and queries cost on a large collection."""

from scripts.benchmarks import data
from scripts.benchmarks.measuring import PRODUCT, figure, peak_memory, ratio, seconds


def answers(bench):
    """export, report and query at 100,000 files"""
    root = data.small_files(bench.folder / "large", bench.scaled(100_000), largest=2)
    seconds([PRODUCT, "scan", root, "--no-properties"])
    output = bench.folder / "output"
    for name in ("turtle", "premis-xml", "csv"):
        took, memory, _ = peak_memory([PRODUCT, "export", root, "--format", name, "-o", output])
        figure(f"export as {name}: memory", memory, " MB", 250, f"{took:.1f} s")
    took, memory, _ = peak_memory([PRODUCT, "report", root, "-o", output])
    figure("report: memory", memory, " MB", 250, f"{took:.1f} s")
    figure("report: size", output.stat().st_size / 1e6, " MB", 5)
    query = [PRODUCT, "query", root, "--named", "formats"]
    first = seconds(query)
    ratio("named query: repeated / first", seconds(query), first, 0.1)
