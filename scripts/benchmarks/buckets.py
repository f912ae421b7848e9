"""Buckets on a SeaweedFS server on loopback, beside rclone."""

import contextlib
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from scripts.benchmarks import data
from scripts.benchmarks.measuring import PRODUCT, figure, peak_memory, ratio, require, seconds
from tests.support import buckets


@contextlib.contextmanager
def _server(bench):
    """Every client, rclone's too, has made-up keys and this server as its only endpoint."""
    if buckets.weed() is None:
        sys.exit("this benchmark needs SeaweedFS; .ci/run gets it from conda-forge")
    (folder := bench.folder / "weed").mkdir()
    with socket.socket() as nowhere:
        nowhere.bind(("127.0.0.1", 0))
        buckets.confine_clients(os.environ, f"http://127.0.0.1:{nowhere.getsockname()[1]}")
        with buckets.seaweed(folder) as server:
            buckets.confine_clients(os.environ, server.url)
            os.environ.update(
                RCLONE_CONFIG=os.devnull,
                RCLONE_S3_PROVIDER="SeaweedFS",
                RCLONE_S3_ENDPOINT=server.url,
                RCLONE_S3_ACCESS_KEY_ID=buckets.KEY_ID,
                RCLONE_S3_SECRET_ACCESS_KEY=buckets.SECRET,
            )
            server.client.create_bucket(Bucket="bench")
            yield server


def _beside_rclone(bench, name, label, most, *flags):
    subprocess.run(["rclone", "copy", "-q", bench.folder / name, f":s3:bench/{name}"], check=True)
    at = [f"s3://bench/{name}", "--sidecar-dir", bench.folder / f"{name}-records", "-q"]
    first = seconds([PRODUCT, "scan", *at])
    seconds([PRODUCT, "verify", *at])  # the first good check goes into the sidecars in any case
    ours, theirs = bench.medians(
        lambda: seconds([PRODUCT, "verify", *at, *flags]),
        lambda: seconds(["rclone", "hashsum", "sha256", "--download", f":s3:bench/{name}"]),
    )
    ratio(f"verify {label} / rclone hashsum", ours, theirs, most)
    ratio("  their first scan / rclone hashsum", first, theirs)


def bucket(bench):
    """verify of large and of small objects, beside rclone hashsum sha256 --download"""
    require("rclone", "rclone")
    size, count = bench.scaled(256 << 20), bench.scaled(5_000)
    for number in range(8):
        data.tiff_master(bench.folder / "large" / f"master{number}.tif", size)
    data.small_files(bench.folder / "small", count)
    with _server(bench):
        _beside_rclone(bench, "large", f"8 objects of {size >> 20} MiB", 1.0)
        _beside_rclone(bench, "small", f"{count:,} small objects", 2.5, "--refresh-sidecars=1y")


def keys(bench):
    """memory at 100,000 keys, all under one prefix"""
    count = bench.scaled(100_000)
    with _server(bench) as server:

        def put(number):
            key, text = f"flat/item{number:07}.txt", b"item %d\n" % number
            server.client.put_object(Bucket="bench", Key=key, Body=text)

        with ThreadPoolExecutor(4) as threads:
            for _ in threads.map(put, range(count)):
                pass
        at = ["s3://bench/flat", "--sidecar-dir", bench.folder / "records", "-q"]
        for label, command in (
            ("first scan", ["scan"]),
            ("unchanged scan", ["scan"]),
            ("verify", ["verify"]),
        ):
            took, main, worker = peak_memory([PRODUCT, *command, *at])
            detail = f"{count:,} keys in {took:.1f} s; largest worker {worker:.0f} MB"
            figure(f"{label}: peak memory of the main process", main, " MB", 250, detail)
