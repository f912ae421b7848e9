"""How quickly the pages of `serve` answer for a large collection that is being scanned."""

import re
import sqlite3
import statistics
import subprocess
import sys
import time
from contextlib import closing
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

from scripts.benchmarks import data
from scripts.benchmarks.large_catalog import large_catalog
from scripts.benchmarks.measuring import PRODUCT, figure, memory_mb

_ARRIVALS = 100_000


def pages(bench):
    """the pages of `serve` at 1,000,000 files, while a scan describes more (3 GB)"""
    root = large_catalog(bench.folder / "archive", bench.scaled(1_000_000))
    data.small_files(root / "incoming", max(bench.scaled(_ARRIVALS), 30_000), largest=2)
    measure(root, bench.repeat)


def _addresses(root):
    """Return each page's address and its target in seconds."""
    with closing(sqlite3.connect(root / ".premisagent/catalog.sqlite")) as sql:
        query = "SELECT name, digest, more_digests FROM files WHERE folder = ? ORDER BY name"
        name, sha256, md5 = sql.execute(query, (b"flat",)).fetchone()
    file = f"path=flat/{quote(name)}"
    usual = {
        "all collections": "",
        "report": "report",
        "browse: the top": "browse",
        "browse: 70% of the files, in folders of 200": "browse?path=series",
        "browse: 20% of the files, in folders of 2": "browse?path=works",
        "browse: 10% of the files, in one folder": "browse?path=flat",
        "a file": f"file?{file}",
        "its record": f"record.ttl?{file}",
        "search: everything": "search",
        "search: by SHA-256": f"search?digest={sha256}",
        "search: by the start of an MD5": f"search?digest={md5[4:14]}",
        "search: a common format": "search?puid=fmt/11",
        "search: a format that no file has": "search?puid=fmt/1",
        "search: any problem": "search?state=problem",
        "search: overdue, in a folder": "search?state=overdue&within=series",
        "search: unchecked, which no file is": "search?state=unchecked",
        "search: invalid": "search?verdict=invalid",
        "CSV of any problem": "search.csv?state=problem",
    }
    by_name = {
        "search: a name that no file has": "search?name=nothing",
        "search: a name with an accent": f"search?name={quote('übersicht*9990.*')}",
        "search: a name without any ASCII": f"search?name={quote('отчёт')}",
        "search: a path that no file has": "search?name=box*/nothing",
    }
    return {k: (v, 1) for k, v in usual.items()} | {k: (v, 3) for k, v in by_name.items()}


def measure(root, repeat):
    """The slowest answer counts. The server is new, so it is also counting the report's figures."""
    addresses, opener = _addresses(root), build_opener(ProxyHandler({}))
    scan = subprocess.Popen([PRODUCT, "scan", root / "incoming"], stdout=subprocess.DEVNULL)
    server = subprocess.Popen(
        [PRODUCT, "serve", root, "--listen", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True
    )

    def fetch(address):
        started = time.perf_counter()
        with opener.open(base + address) as answer:
            return answer.read().decode(), time.perf_counter() - started

    def recorded():
        return int(re.search(r"([\d,]+) files ·", fetch("")[0])[1].replace(",", ""))

    try:
        base, started = re.search(r"http://\S+", server.stderr.readline())[0], time.monotonic()
        before = recorded()
        while recorded() == before and scan.poll() is None:
            time.sleep(0.5)
        rounds = [[fetch(each)[1] for each, _ in addresses.values()] for _ in range(repeat)]
        if scan.poll() is not None:
            sys.exit("the scan ended before the pages were measured; use a larger --scale")
        added = recorded() - before
        for label, times in zip(addresses, zip(*rounds, strict=True), strict=True):
            median = f"median {statistics.median(times):.2f} s"
            figure(label, max(times), " s", addresses[label][1], median)
        figure("files that the scan added meanwhile", added)
        while "still being counted" in fetch("report")[0]:
            time.sleep(1)
        figure("the report has all its figures, within", time.monotonic() - started, " s")
        figure("report, with them", max(fetch("report")[1] for _ in range(repeat)), " s", 1)
        figure("memory of the server", memory_mb(server.pid), " MB")
    finally:
        for process in (scan, server):
            process.terminate()
            process.wait()
