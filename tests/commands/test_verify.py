"""Checking bytes against their records, over a file's life."""

import hashlib
import os
import resource
import shutil
import subprocess
import time
from datetime import timedelta

import pytest
from rdflib import RDF

import premisagent
from tests.support.commands import spawn, unprivileged
from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import EBUCORE, LOCAL, Described


def test_damage_stays_reported_until_the_byte_is_back(root, scan, verify):
    file = put(root / "a.txt")
    scan()
    recorded = Described(file).digests["sha256"]
    flip(file)
    found = hashlib.sha256(file.read_bytes()).hexdigest()
    for result in (verify(), scan(), verify()):
        assert (result.code, result.states) == (1, {"a.txt": "corrupt"})
    flip(file)
    assert verify().counts == {"ok": 1}
    record = Described(file)
    assert record.outcomes("fix") == ["fai", "suc"]
    assert recorded in record.notes("fix")
    assert found in record.notes("fix")


def test_history_keeps_turning_points_and_counts_the_rest(root, scan, verify):
    file = put(root / "a.txt")
    scan()
    for repeats in (5, 3, 4):
        for _ in range(repeats):
            verify()
        flip(file)
    record = Described(file)
    assert record.outcomes("fix") == ["suc", "suc", "fai", "suc", "suc"]
    counts = [record.value(LOCAL.checkCount, event) for event in record.events("fix")]
    assert counts == [None, "4", "3", None, "3"]


def test_rot_that_stat_cannot_see_is_found_by_verify_and_then_told_by_scan(root, scan, faults):
    put(root / "a.txt")
    scan()
    rotten = faults.read("a.txt", "data = data.swapcase()")
    assert spawn("verify", root, "--json", env=rotten).states == {"a.txt": "corrupt"}
    assert faults.hits == 2
    assert scan().states == {"a.txt": "corrupt"}


def test_mismatch_that_a_second_reading_does_not_confirm_is_a_warning(root, scan, faults):
    file = put(root / "a.txt")
    scan()
    flaky = faults.read("a.txt", "data = data.swapcase() if nth == 1 else data")
    result = spawn("verify", root, "--json", env=flaky)
    assert (result.counts, "two readings" in result.err) == ({"ok": 1}, True)
    assert Described(file).outcomes("fix") == ["war"]


def test_verify_reads_the_storage_and_not_the_cache(root, scan):
    put(root / "a.bin", os.urandom(8 << 20))
    if subprocess.check_output(["stat", "-fc%T", root]).strip() in (b"tmpfs", b"overlayfs"):
        pytest.skip("this file system has no storage of its own behind its cache")
    scan()
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    spawn("verify", root)
    assert (resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before) * 512 >= 8 << 20


def test_touched_and_rounded_times_are_ok_and_do_not_hide_corruption(root, scan, verify):
    touched, rounded, both = (put(root / name) for name in ("touched", "rounded", "both"))
    scan()
    first = Described(touched).value(EBUCORE.dateModified)
    os.utime(touched, (1e9, 1e9))
    flip(both)
    for file in (rounded, both):
        os.utime(file, (0, int(file.stat().st_mtime)))
    assert verify().states == {"both": "corrupt"}
    assert Described(touched).value(LOCAL.firstDateModified) == first
    flip(touched), os.utime(both, (5, 5))
    assert scan("--on-change", "accept").states == {"both": "corrupt", "touched": "corrupt"}


@pytest.mark.parametrize("what", ["root", "below"])
def test_storage_replaced_by_an_empty_folder_is_offline(root, cli, scan, verify, tmp_path, what):
    put(root / "top.txt"), put(root / "disk/a.txt"), put(root / "disk/sub/b.txt")
    state = ("--state-dir", tmp_path / "state")
    scan(*state)
    folder = root if what == "root" else root / "disk"
    folder.rename(tmp_path / "away"), folder.mkdir()
    for result in (verify(*state), scan(*state), cli("status", root, "--json", *state)):
        assert (result.code, result.states) == (3, {})
        assert result.err.count("storage offline") == result.err.count("\n") == 1
    folder.rmdir(), (tmp_path / "away").rename(folder)
    assert verify(*state).counts == {"ok": 3}
    assert cli("status", root, *state).code == 0


def test_unmounted_disk_is_offline_and_its_records_stay_its_own(root, scan, mount, tmp_path):
    put(tmp_path / "disk/a.txt"), put(root / "disk/stray")
    mount(root / "disk", "--bind", tmp_path / "disk")
    scan()
    subprocess.run(["umount", root / "disk"], check=True)
    put(root / "elsewhere/a.txt")
    result = scan()
    assert (result.code, result.counts) == (3, {"new": 1})


def test_state_that_went_with_the_root(root, scan, verify, tmp_path):
    put(root / "a.txt")
    scan()
    root.rename(tmp_path / "away"), root.mkdir()
    assert verify().code == verify().json["exit_code"] == verify(at=root / "sub").code == 3
    assert "offline" in scan().err
    assert not list(root.iterdir())


def test_folder_that_was_emptied_or_removed_is_missing(root, scan, verify):
    for name in ("gone/a", "gone/deep/b", "emptied/c", "stays"):
        put(root / name)
    scan()
    shutil.rmtree(root / "gone")
    for path in (root / "emptied").iterdir():
        path.unlink()
    assert verify().states == dict.fromkeys(("gone/a", "gone/deep/b", "emptied/c"), "missing")


def test_closed_folder_is_unreadable_not_missing(root, scan):
    put(root / "closed/a"), put(root / "open/b")
    scan()
    (root / "closed").chmod(0)
    result = unprivileged("verify", root, "--json")
    assert (result.code, result.states, result.counts["ok"]) == (3, {"closed": "unreadable"}, 1)
    assert unprivileged("status", root).code == 3
    (root / "closed").chmod(0o755)
    assert unprivileged("verify", root).code == unprivileged("status", root).code == 0


def test_folder_replaced_by_a_link_is_not_followed(root, scan, verify, tmp_path):
    put(root / "sub/a"), put(root / "b")
    scan()
    (root / "sub").rename(tmp_path / "outside"), (root / "sub").symlink_to(tmp_path / "outside")
    assert verify().states == {"sub": "skipped", "sub/a": "missing"}


def test_copy_of_the_whole_tree_is_ok_under_the_same_iris(root, scan, verify, replica):
    file = put(root / "sub/a.txt")
    scan()
    copy = replica()
    assert verify(at=copy).counts == scan(at=copy).counts == {"ok": 1}
    record = Described(copy / "sub/a.txt")
    assert (record.iri, record.events("fil")) == (Described(file).iri, [])
    assert record.value(RDF.value, record.location) == str(copy / "sub/a.txt")


def test_cut_emptied_and_deleted_sidecars(root, scan, verify):
    cut, emptied, deleted, _ = (put(root / name) for name in ("cut", "emptied", "deleted", "whole"))
    scan()
    iri = Described(deleted).iri
    sidecar(cut).write_text(sidecar(cut).read_text().rpartition("\n\n")[0])
    sidecar(emptied).write_text(""), sidecar(deleted).unlink()
    result = verify()
    assert (result.states, result.counts["ok"]) == (
        {"cut": "bad-record", "emptied": "bad-record"},
        2,
    )
    assert (Described(deleted).iri, sidecar(emptied).read_text()) == (iri, "")


def test_verify_of_a_folder_leaves_its_namesake_alone(root, scan, verify):
    put(root / "a/one"), put(root / "ab/two"), put(root / "a b/three")
    scan()
    shutil.rmtree(root / "ab"), flip(root / "a b/three")
    assert verify(at=root / "a").counts == {"ok": 1}


@pytest.mark.parametrize("fault", ["raise OSError(errno.EIO, 'I/O error')", "time.sleep(600)"])
def test_file_that_cannot_be_read_does_not_hold_up_later_runs(root, scan, faults, fault):
    put(root / "bad")
    scan()
    put(root / "good")
    scan()
    limited = ("verify", root, "--json", "--max-bytes", "1", "--time-limit", "1")
    env = faults.read("bad", fault)
    assert spawn(*limited, env=env).counts == {"unreadable": 1}
    second = spawn(*limited, env=env)
    assert (second.code, second.counts) == (3, {"ok": 1, "unreadable": 1})


@pytest.mark.parametrize("limit", [("--max-bytes", "1kB"), ("--max-time", "0s")])
def test_limited_runs_cover_everything_in_turn(root, scan, verify, limit):
    files = [put(root / f"{n}.bin", bytes([n]) * 1000) for n in range(4)]
    scan()
    for _ in files:
        result = verify(*limit)
        assert (result.code, result.counts) == (0, {"ok": 1})
        assert (result.json["not_reached"], result.json["bytes_not_reached"]) == (3, 3000)
    assert all(Described(file).outcomes("fix") == ["suc"] for file in files)


def test_older_than_passes_over_fresh_checks_but_not_open_problems(root, scan, verify):
    put(root / "a"), put(root / "b")
    scan()
    edit(root / "b"), scan()
    result = verify("--older-than", "90d")
    assert (result.counts, result.json["not_due"], result.json["bytes_read"]) == (
        {"changed": 1},
        1,
        0,
    )


def test_rate_holds_for_all_workers_together(root, scan):
    for n in range(4):
        put(root / f"{n}.bin", bytes([n]) * 9_000_000)
    scan()
    started = time.monotonic()
    assert premisagent.verify(root, rate=24_000_000, jobs=2).counts["ok"] == 4
    assert time.monotonic() - started > 1.2  # a limit, not a speed: it can only be too fast


def test_files_without_a_record_are_not_called_checked(root, scan, verify):
    put(root / "a")
    assert verify().code == 2
    scan()
    new = put(root / "sub/b")
    summary = premisagent.verify(root, older_than=timedelta(0))
    assert (summary.exit_code, summary.counts["ok"], summary.unrecorded) == (0, 1, 1)
    assert verify(at=root / "sub").code == 3
    assert not sidecar(new).exists()


def test_status_tells_problems_age_and_runs(root, cli, scan, verify):
    file = put(root / "a")
    put(root / "sub/b")
    scan(), verify()
    status = cli("status", root, "--json")
    assert (status.code, status.counts, status.json["bytes"]) == (0, {"ok": 2}, 20)
    assert [run["command"] for run in status.json["runs"]] == ["verify", "scan"]
    assert cli("status", root, "--stale-after", "120d").code == 0
    assert cli("status", root, "--stale-after", "0s").code == 3
    flip(file)
    assert cli("status", root).code == 0
    scan()
    assert cli("status", root, "--json").states == {"a": "corrupt"}
    assert [cli("status", at).code for at in (root, root / "sub")] == [1, 0]
    (root / ".premisagent/catalog.sqlite").unlink()
    assert cli("status", root).code == 3
    scan(at=root / "sub")
    assert cli("status", root).code == 3


def test_good_checks_compare_every_digest_and_parse_no_record(root, scan, faults):
    file = put(root / "a.txt")
    scan("--algorithm", "md5,sha512")
    no_parser = faults.code("import pyoxigraph; pyoxigraph.parse = None")
    for _ in range(4):
        assert spawn("verify", root, env=no_parser).code == 0
    assert Described(file).notes("fix") == "md5, sha512 as recorded | md5, sha512 as recorded"


def test_sidecar_edited_just_before_a_check_keeps_the_edit(root, scan, verify):
    file = put(root / "a.txt")
    scan(), verify()
    with sidecar(file).open("a") as text:
        text.write('<urn:x:a> <urn:x:b> "by hand" .\n')
    assert verify().counts == verify().counts == {"ok": 1}
    assert "by hand" in sidecar(file).read_text()
    assert Described(file).outcomes("fix") == ["suc", "suc"]
