"""A small file that is opened before its turn is treated as if it had been opened in its turn."""

import hashlib
import os
import subprocess
import sys

import pytest

from premisagent.examine import read_ahead
from premisagent.examine.read_ahead import ReadAhead
from premisagent.examine.workers.pool import Pool
from premisagent.model.algorithms import Algorithm
from premisagent.model.facts import Job, Unread
from tests.support.files import put
from tests.support.page_cache import cached, evict

KEEPS_ITS_LEASE = """
import fcntl, os, signal, sys
signal.signal(signal.SIGIO, signal.SIG_IGN)
fcntl.fcntl(os.open(sys.argv[1], os.O_RDWR), fcntl.F_SETLEASE, fcntl.F_WRLCK)
print("held", flush=True)
sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def fresh_files_count_as_settled(monkeypatch):
    monkeypatch.setattr(read_ahead, "is_settled", lambda stat: True)


def jobs_for(root, count, uncached=True):
    files = [put(root / str(number), b"%d" % number * 9000) for number in range(count)]
    sha256 = (Algorithm.SHA256,)
    return [Job(bytes(root), file.name.encode(), 9000, sha256, uncached=uncached) for file in files]


def opened_ahead(jobs):
    ahead, opened = ReadAhead(), []
    ahead.take(0, jobs[0])
    ahead.open_ahead(enumerate(jobs[1:], 1), opened.append)
    if not opened:
        pytest.skip("this file system is not known to be local")
    return ahead


def test_file_that_changed_meanwhile_is_left_to_the_careful_reading(root):
    jobs = jobs_for(root, 5)
    ahead = opened_ahead(jobs)
    put(root / "1", b"other bytes"), put(root / "new").replace(root / "2"), (root / "3").unlink()
    assert [ahead.take(number, jobs[number]) for number in (1, 2, 3)] == [None] * 3
    assert ahead.take(4, jobs[4]).data == b"4" * 9000


def test_file_that_cannot_be_opened_fails_in_its_own_turn(root):
    jobs = jobs_for(root, 3)
    (root / "1").unlink()
    ahead = opened_ahead(jobs)
    with pytest.raises(FileNotFoundError):
        ahead.take(1, jobs[1])
    assert ahead.take(2, jobs[2]).data == b"2" * 9000


def test_scan_leaves_no_descriptor_open_and_the_page_cache_as_it_was(root):
    jobs, before = jobs_for(root, 4, uncached=False), os.listdir("/proc/self/fd")
    evict(root / "1")
    ahead = opened_ahead(jobs)
    ahead.take(1, jobs[1]), ahead.take(2, jobs[2]), ahead.drop(3)
    assert (cached(root / "1"), cached(root / "2") > 0) == (0, True)
    assert os.listdir("/proc/self/fd") == before


def test_check_reads_from_the_storage_though_the_file_is_cached(root):
    def bytes_from_storage():
        with open("/proc/self/io") as counters:
            return int(dict(map(str.split, counters))["read_bytes:"])

    jobs = jobs_for(root, 11)
    evict(root / "0")
    before, ahead = bytes_from_storage(), opened_ahead(jobs)
    assert all(ahead.take(number, jobs[number]) for number in range(1, 11))
    assert bytes_from_storage() - before >= 11 * 9000


def test_opening_that_hangs_is_blamed_on_its_own_file(root):
    jobs, results, pipe = jobs_for(root, 9), {}, subprocess.PIPE
    command = [sys.executable, "-c", KEEPS_ITS_LEASE, root / "5"]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as holder, Pool(2, 1) as pool:
        if holder.stdout.readline() != b"held\n":
            pytest.skip("this file system has no leases")
        for job in jobs:
            pool.submit(job)
        while pool.busy:
            results |= {job.path: result for job, result in pool.collect(0.1)}
    assert isinstance(results.pop(b"5"), Unread)
    assert {name: facts.digests[Algorithm.SHA256] for name, facts in results.items()} == {
        b"%d" % n: hashlib.sha256(b"%d" % n * 9000).hexdigest() for n in range(9) if n != 5
    }
