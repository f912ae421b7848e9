"""The watcher, against real inotify."""

import hashlib
import os
import signal
import time

import pytest
from rdflib import DCTERMS

from tests.support.files import edit, put, sidecar, snapshot, until
from tests.support.graphs import PREMIS, Described

SETTLE = 0.3


@pytest.fixture
def watcher(root, watch):
    put(root / "old/first.txt")
    return watch(root, "--settle", SETTLE).says("scanned").says("1 new")


def recorded(file):
    until(sidecar(file).exists)
    record = Described(file)
    assert record.digests["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    return record


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_scans_then_describes_arrivals_until_told_to_stop(root, watcher, scan, number):
    recorded(root / "old/first.txt")
    from_the_future = put(root / "new.txt")
    os.utime(from_the_future, (0, 13_569_465_600))
    assert recorded(from_the_future).value(DCTERMS.format)
    assert watcher.stop(number) == 0
    assert scan().counts == {"ok": 2}


def test_writer_that_pauses_with_the_file_open_gets_one_record(root, watcher):
    file = root / "slow.txt"
    with file.open("wb", buffering=0) as writer:
        writer.write(b"first half, ")
        recorded(put(root / "meanwhile.txt"))
        time.sleep(3 * SETTLE)
        assert not sidecar(file).exists()
        writer.write(b"second half")
    assert len(recorded(file).events("mes")) == 1
    assert "error" not in watcher.log


def test_preallocated_file_is_recorded_once_it_is_filled(root, watcher):
    file = root / "master.bin"
    with file.open("wb") as writer:
        os.posix_fallocate(writer.fileno(), 0, 1 << 20)
    time.sleep(3 * SETTLE)
    with file.open("r+b") as writer:
        writer.write(b"x" * (1 << 20))
    recorded(file)
    assert "error" not in watcher.log


def test_rsyncs_temporary_name_gets_no_record(root, watcher):
    hidden = root / ".a.txt.Xy12Zq"
    with hidden.open("wb", buffering=0) as writer:
        writer.write(b"delivered")
        time.sleep(3 * SETTLE)
    record = recorded(hidden.rename(root / "a.txt"))
    assert (record.value(PREMIS.originalName), record.events("fil")) == ("a.txt", [])
    assert not sidecar(hidden).exists()


def test_folders_that_arrive_are_watched(root, watcher, tmp_path):
    put(tmp_path / "delivery/deep/one.txt")
    (tmp_path / "delivery").rename(root / "delivery")
    at_once = put(root / "a/b/c/two.txt")
    recorded(root / "delivery/deep/one.txt"), recorded(at_once)
    recorded(put(root / "delivery/deep/three.txt"))


def test_change_in_a_renamed_folder_is_reported_under_the_new_name(root, watcher):
    iri = recorded(root / "old/first.txt").iri
    (root / "old").rename(root / "new")
    edit(root / "new/first.txt")
    watcher.says(f"changed {root}/new/first.txt")
    assert Described(root / "new/first.txt").iri == iri
    time.sleep(3 * SETTLE)
    assert "missing" not in watcher.log


def test_deletions_and_damaged_sidecars_are_told(root, watcher):
    file = put(root / "a.txt")
    recorded(file)
    (root / "old/first.txt").unlink(), sidecar(file).unlink()
    watcher.says(f"missing {root}/old/first.txt")
    recorded(file)
    sidecar(file).write_text("junk")
    watcher.says(f"bad-record {file}")


def test_idle_watcher_writes_nothing(root, watcher):
    recorded(put(root / "a.txt"))
    watcher.says("1 new", times=2)
    before, log = snapshot(root, state=True), watcher.log
    time.sleep(10 * SETTLE)
    assert (snapshot(root, state=True), watcher.log) == (before, log)


def test_second_watcher_is_refused_but_a_scan_is_not(root, watcher, watch, scan):
    assert watch(root).process.wait(30) == 4
    assert scan().code == 0
