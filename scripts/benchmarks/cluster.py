"""How many files a second one coordinator can commit, and what a cluster costs on one host."""

from scripts.benchmarks import data
from scripts.benchmarks.measuring import CORES, PRODUCT, figure, main_process_time, ratio, seconds
from tests.support.clusters import Cluster


def coordinator(bench):
    """the most that a cluster can do with 20,000 small files, and its overhead"""
    count = bench.scaled(20_000)
    root = data.small_files(bench.folder / "small", count)

    def wall_time(command, *flags):
        if command == "scan":
            data.forget_records(root)
        return seconds([PRODUCT, command, root, *flags])

    def cpu_time(command, *flags):
        if command == "scan":
            data.forget_records(root)
        return sum(main_process_time(command, root, *flags))

    with Cluster(bench.folder) as cluster:
        cluster.add_workers(CORES)
        for work, command in (("first scan", "scan"), ("verify", "verify")):
            there, here, busy = bench.medians(
                lambda command=command: wall_time(command, *cluster.flags),
                lambda command=command: wall_time(command),
                lambda command=command: cpu_time(command, *cluster.flags),
            )
            ratio(f"{work}: {CORES} Dask workers on loopback / local", there, here)
            detail = f"{count:,} files / {busy:.2f} s"
            figure(f"{work}: files a second of the coordinator's CPU", count / busy, detail=detail)
