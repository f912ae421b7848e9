"""How many files a second one coordinator can commit, and what a cluster costs on one host."""

import os
import pickle
import queue
import sys
import time
from dataclasses import replace
from functools import partial
from unittest import mock

from premisagent.commands.scan import scan
from premisagent.commands.verify import verify
from premisagent.examine.cluster import pool as cluster_pool
from premisagent.examine.cluster.connection import Reply
from premisagent.examine.cluster.messages import Answer
from premisagent.examine.workers.pool import Pool
from premisagent.model.settings import Options
from premisagent.pipeline.control import Control
from scripts.benchmarks import data
from scripts.benchmarks.measuring import CORES, PRODUCT, figure, ratio, seconds
from tests.support.clusters import Cluster


class _Replay:
    """Stands in for Dask and its workers. It answers at once any job that it has seen before."""

    slots, failure = 8, None

    def __init__(self, pool, recorded, _address):
        self._pool, self._recorded = pool, recorded
        self.replies, self.progress = queue.SimpleQueue(), {}

    def check_workers(self, key, _payload):
        self.replies.put(Reply(key, "", None))

    def send(self, key, payload):
        jobs = [each.job for each in pickle.loads(payload).jobs]
        for job in jobs:
            if job not in self._recorded:
                self._pool.submit(job)
        while self._pool.busy:
            self._recorded.update(self._pool.collect(0.1))
        now = time.time_ns()
        results = {job.path: replace(self._recorded[job], started=now, ended=now) for job in jobs}
        self.replies.put(Reply(key, "replay", pickle.dumps(Answer(results, 0, ()))))

    def close(self):
        pass


def _replayed(action, root, count):
    os.sync()
    started = time.perf_counter()
    summary = action(root, Options(scheduler="replay:1"), Control())
    took = time.perf_counter() - started
    if summary.exit_code or sum(summary.counts.values()) != count:
        sys.exit(f"the replay went wrong: {summary.counts} {summary.errors}")
    return took


def _ceiling(bench, root, count):
    def first_scan():
        data.forget_records(root)
        return _replayed(scan, root, count)

    sides = (first_scan, lambda: _replayed(verify, root, count))
    with Pool() as pool, mock.patch.object(cluster_pool, "Connection", partial(_Replay, pool, {})):
        for side in sides:  # records the answers
            side()
        for name, took in zip(("first scan", "verify"), bench.medians(*sides), strict=True):
            label = f"{name}: files a second, answers replayed without Dask"
            figure(label, count / took, detail=f"{count:,} files / {took:.2f} s")


def _on_loopback(bench, root):
    def first_scan(*flags):
        data.forget_records(root)
        return seconds([PRODUCT, "scan", root, *flags])

    with Cluster(bench.folder) as cluster:
        cluster.add_workers(CORES)
        scan_there, verify_there, scan_here, verify_here = bench.medians(
            lambda: first_scan(*cluster.flags),
            lambda: seconds([PRODUCT, "verify", root, *cluster.flags]),
            first_scan,
            lambda: seconds([PRODUCT, "verify", root]),
        )
    ratio(f"first scan: {CORES} Dask workers on loopback / local", scan_there, scan_here)
    ratio(f"verify: {CORES} Dask workers on loopback / local", verify_there, verify_here)


def coordinator(bench):
    """the most that a cluster can do with 20,000 small files, and its overhead"""
    count = bench.scaled(20_000)
    root = data.small_files(bench.folder / "small", count)
    _ceiling(bench, root, count)
    _on_loopback(bench, root)
