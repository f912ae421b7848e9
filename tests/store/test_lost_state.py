"""A state is found without its flag, and its loss is never silent."""

import os
import shutil

import pytest

from tests.support.files import flip, put, sidecar


@pytest.mark.parametrize("renamed", [False, True])
def test_forgotten_flag_finds_the_state_and_says_so(root, cli, scan, tmp_path, renamed):
    put(root / "box/a"), scan("--sidecar-dir", tmp_path / "records")
    root = root.rename(tmp_path / "renamed") if renamed else root
    flip(root / "box/a")
    result = scan(at=root / "box")
    assert (result.states, str(tmp_path / "records") in result.err) == ({"box/a": "corrupt"}, True)
    assert sorted(path.name for path in root.rglob("*")) == ["a", "box"]
    assert cli("status", root, "--quiet").err == ""


def test_scan_of_a_folder_above_takes_the_records_over(root, scan, tmp_path):
    file = put(root / "box/a")
    scan("--sidecar-dir", tmp_path / "records", at=file.parent), flip(file)
    assert scan().states == {"box/a": "corrupt"}


def test_home_that_cannot_be_written_costs_only_the_memory(root, scan, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(put(tmp_path / "a file")))
    put(root / "a")
    result = scan("--sidecar-dir", tmp_path / "records")
    assert (result.code, result.err) == (0, "")


@pytest.mark.parametrize("loss", ["state", "catalog", "emptied"])
def test_loss_is_said_and_alerted_once(root, cli, scan, tmp_path, loss):
    put(root / "a"), scan()
    catalog = root / ".premisagent/catalog.sqlite"
    {
        "state": lambda: shutil.rmtree(catalog.parent),
        "catalog": catalog.unlink,
        "emptied": lambda: catalog.write_bytes(b""),
    }[loss]()
    assert cli("status", root).code == 3
    flags = ("--quiet", "--alert-command", f"tee -a {tmp_path}/alerts")
    assert ["is gone" in cli("scan", root, *flags).err for _ in range(2)] == [True, False]
    assert (tmp_path / "alerts").read_text().count("is gone") == 1


@pytest.mark.parametrize("with_flag", [False, True])
def test_records_whose_disk_is_away_are_not_made_anew(root, scan, tmp_path, with_flag):
    file, records = put(root / "a"), tmp_path / "records"
    scan("--sidecar-dir", records), records.rename(tmp_path / "away"), records.mkdir()
    flags = ("--sidecar-dir", records) * with_flag
    result = scan(*flags, "--alert-command", f"tee {tmp_path}/alert")
    assert (result.code, list(records.iterdir()), sidecar(file).exists()) == (3, [], False)
    assert "storage offline" in (tmp_path / "alert").read_text()
    (tmp_path / result.err.rpartition("delete ")[2].strip()).unlink()
    assert scan(*flags).counts == {"new": 1}


def test_staging_folder_can_be_used_again(root, scan, tmp_path):
    staging = tmp_path / "staging"
    put(root / "a"), put(staging / "b"), scan(), scan(at=staging)
    staging.rename(root / "delivery"), scan(), put(staging / "c")
    assert scan(at=staging).err == ""


def test_moved_root_is_found_from_a_path_inside_it(root, scan, tmp_path):
    put(root / "box/a"), scan("--state-dir", tmp_path / "state")
    moved = root.rename(tmp_path / "moved")
    assert scan("--state-dir", tmp_path / "state", at=moved / "box").counts == {"ok": 1}


def test_renamed_root_keeps_its_state_when_its_old_name_is_used_again(root, scan, tmp_path):
    put(root / "a"), scan("--sidecar-dir", tmp_path / "records")
    renamed = root.rename(tmp_path / "last year")
    put(root / "b"), flip(renamed / "a")
    assert scan(at=renamed).states == {"a": "corrupt"}
    assert scan().counts == {"new": 1}
    assert scan(at=renamed).states == {"a": "corrupt"}


def test_second_mount_of_a_root_is_no_fresh_start(root, scan, mount, tmp_path):
    put(root / "a"), scan("--sidecar-dir", tmp_path / "records")
    (tmp_path / "again").mkdir(), mount(tmp_path / "again", "--bind", root)
    assert scan(at=tmp_path / "again").code == 2
    assert [path.name for path in root.iterdir()] == ["a"]


def test_status_is_enough_to_remember_a_state(root, cli, scan, monkeypatch, tmp_path):
    file, flags = put(root / "a"), ("--sidecar-dir", tmp_path / "records")
    scan(*flags), flip(file)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
    cli("status", root, *flags)
    assert scan().states == {"a": "corrupt"}


def test_scan_of_an_unmounted_root_is_incomplete(root, scan, tmp_path):
    put(root / "a"), scan()
    root.rename(tmp_path / "away"), root.mkdir()
    result = scan()
    assert (result.code, list(root.iterdir())) == (3, [])
    os.unlink(result.err.strip().rpartition("delete ")[2])
    assert scan().code == 0
