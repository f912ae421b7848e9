"""Many operations at once, and records made by workers, give what one at a time does."""

import re
import shutil
import threading

import pytest

from premisagent.pipeline import build_record_in_worker
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.local.content import LocalStorage
from premisagent.store.records.write_and_rename_sidecars import Staging
from tests.support.commands import spawn
from tests.support.files import CHECKOUT, flip, put, sidecar
from tests.support.graphs import Described


@pytest.fixture
def remote(monkeypatch):
    """Take the storage for a network's, and note the threads that write sidecars."""
    threads, write = set(), Staging._write

    def noting(*arguments):
        threads.add(threading.get_ident())
        return write(*arguments)

    monkeypatch.setattr(LocalStorage, "is_remote", lambda _: True)
    monkeypatch.setattr("premisagent.store.records.commit._WORTH_ONE_FLUSH", 1 << 30)
    monkeypatch.setattr(Staging, "_write", noting)
    return threads


def fill(root):
    return [put(root / f"box{box}/sub/{box}-{number}") for box in range(5) for number in range(8)]


def records(root):
    """Return each sidecar's text without what differs from one run to the next."""
    return {
        path: re.sub(r"urn:uuid:\S{14}4\S{21}|\d{4}-[\d:T.-]+Z", "", path.read_text())
        for path in root.rglob("*.premis.ttl")
    }


def test_workers_make_the_records_that_the_main_process_would(root, cli, scan, verify, monkeypatch):
    shutil.copytree(
        CHECKOUT / "testdata", root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.premis*")
    )
    made = []
    for worth_it in (1, 1000):
        monkeypatch.setattr(build_record_in_worker, "WORTH_IT", worth_it)
        shutil.rmtree(root / ".premisagent", ignore_errors=True)
        [path.unlink() for path in records(root)]
        first = scan("--algorithm", "md5,sha512", "--dialect", "draft").json
        verify(), verify(), verify()
        table = re.sub(
            r"urn:uuid:\S{36}|\d{4}-[\d:T.-]+Z", "", cli("export", root, "--format", "csv").out
        )
        made.append((first["counts"], sorted(map(str, first["formats"])), records(root), table))
    assert made[0] == made[1]


@pytest.mark.parametrize("in_mirror", [False, True])
def test_slow_storage_gives_the_same_findings(root, scan, verify, remote, tmp_path, in_mirror):
    flags, files = ("--sidecar-dir", tmp_path / "records") * in_mirror, fill(root)
    assert scan(*flags).counts == {"new": 40}
    flip(files[0]), files[9].unlink(), (root / "box4").rename(root / "renamed")
    assert verify(*flags).counts == {"ok": 30, "moved": 8, "corrupt": 1, "missing": 1}
    assert scan(*flags).counts == {"ok": 38, "corrupt": 1, "missing": 1}
    assert threading.get_ident() not in remote


def test_one_job_is_one_thing_at_a_time(root, scan, remote):
    fill(root)
    assert (scan("--jobs", "1").counts, remote) == ({"new": 40}, {threading.get_ident()})


def test_limited_runs_on_slow_storage_still_take_turns(root, scan, verify, remote):
    files = fill(root)
    scan()
    assert [verify("--max-bytes", "120").counts for _ in range(4)] == [{"ok": 10}] * 4
    assert all(Described(file).outcomes("fix") == ["suc"] for file in files)


def test_sidecar_that_turns_up_after_the_walk_is_not_overwritten(root, scan, monkeypatch):
    files, write = fill(root), Staging.write

    def late(*arguments):
        if not sidecar(files[0]).exists():
            put(sidecar(files[0]), b"someone else's")
        return write(*arguments)

    monkeypatch.setattr(Staging, "write", late)
    assert scan().counts == {"new": 39, "bad-record": 1}
    assert sidecar(files[0]).read_bytes() == b"someone else's"


@pytest.mark.parametrize("is_remote", [True, False])
def test_reading_that_hangs_ahead_of_its_turn_costs_only_its_file(root, scan, faults, is_remote):
    fill(root), scan()
    env = faults.in_worker("""
        import os, threading, time
        from premisagent.storage.local.content import LocalStorage
        LocalStorage.is_remote = lambda self: os.environ["REMOTE"] == "True"
        real = os.pread
        def pread(descriptor, count, offset):
            hangs = os.readlink(f"/proc/self/fd/{descriptor}").endswith("4-6")
            if threading.current_thread() is not threading.main_thread():
                open(os.environ["AHEAD"], "w").close()
            time.sleep(600 if hangs else 0.002)
            return real(descriptor, count, offset)
        os.pread = pread
    """)
    env |= {"AHEAD": f"{root}.ahead", "REMOTE": str(is_remote)}
    result = spawn("verify", root, "--json", "--time-limit", "1", "--jobs", "2", env=env)
    assert (result.counts["ok"], result.states) == (39, {"box4/sub/4-6": "unreadable"})
    # On a local disk the kernel may have been asked for all of them before threads were tried.
    assert root.with_suffix(".ahead").exists() or not is_remote


def test_host_that_allows_no_threads_does_each_call_once(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    calls, in_flight = [], InFlight(4)
    assert list(in_flight.map(lambda n: calls.append(n) or n * 2, range(20))) == list(
        range(0, 40, 2)
    )
    assert calls == list(range(20))
