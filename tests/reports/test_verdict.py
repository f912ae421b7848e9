"""All is well only on evidence, and every command says the same."""

import csv
import fcntl
import io
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from premisagent.pipeline.run import Run
from tests.support.commands import COMMAND, environment, spawn, unprivileged
from tests.support.files import CHECKOUT, edit, flip, put, sidecar, until
from tests.support.verdicts import make_bag, tamper, verdict


def test_narrower_path_does_not_hide_storage_that_is_offline(root, cli, scan, verify, tmp_path):
    put(root / "disk/box/a"), put(root / "b"), scan()
    (root / "disk").rename(tmp_path / "away"), (root / "disk").mkdir()
    assert verify().code == verdict(cli, root / "disk/box") == 3
    status = cli("status", root, "--json")
    assert (status.counts, status.json["unchecked"]) == ({"ok": 1}, 1)
    (root / "disk").rmdir(), (tmp_path / "away").rename(root / "disk")
    assert verify(at=root / "disk/box").code == verdict(cli, root) == 0


def test_unreadable_file_is_not_agreement(root, cli, scan):
    file = put(root / "a")
    scan(), file.chmod(0)
    assert unprivileged("verify", root).code == verdict(cli, root) == 3
    assert "agree" not in cli("diff", root, root).out


def test_overdue_file_is_a_doubt_for_runs_too(root, cli, scan, verify):
    put(root / "a"), scan()
    tamper(root, "UPDATE files SET checked_at = checked_at - 400 * 86400")
    assert scan().code == verdict(cli, root) == 3
    assert scan("--stale-after", "2y").code == 0
    assert verify().code == verdict(cli, root) == 0


def test_finding_is_kept_when_the_volume_is_full(root, cli, scan, verify, mount, tmp_path):
    mount(root, "-t", "tmpfs", "-o", "size=1m", "tmpfs")
    state, files = ("--state-dir", tmp_path / "state"), [put(root / name) for name in "abc"]
    scan(*state, "--exclude", "filler"), flip(files[0])
    put(root / "filler", bytes(os.statvfs(root).f_bavail * 4096))
    result = verify(*state)
    assert (result.states["a"], result.json["bytes_read"] > 30) == ("corrupt", True)
    assert scan(*state).code == verdict(cli, root, *state) == 1
    (root / "filler").unlink(), flip(files[0])
    assert scan(*state).code == verdict(cli, root, *state) == 0


def test_run_that_the_catalog_had_no_room_for_is_a_failed_run(root, cli, scan, verify, mount):
    mount(root, "-t", "tmpfs", "-o", "size=1m", "tmpfs")
    put(root / "a"), scan("--exclude", "filler")
    put(root / "filler", bytes(os.statvfs(root).f_bavail * 4096))
    result = verify()
    assert (result.code, "its disk is full" in result.err) == (3, True)
    (root / "filler").unlink()
    assert f"premisagent verify {root}`" in verify(at=root / "a").err
    assert scan().code == verdict(cli, root) == 3
    assert verify().code == verdict(cli, root) == 0


@pytest.mark.parametrize("cure", ["mend", "accept"])
def test_invalid_bag_stays_open_wherever_it_goes(root, cli, scan, verify, cure):
    put(root / "a"), scan()
    put(make_bag(root / "bag", "a") / "data/extra")
    assert cli("import", root / "bag").code == 1
    bag = (root / "bag").rename(root / "renamed")
    assert scan().code == verify().code == verdict(cli, root) == verdict(cli, bag / "data") == 1
    if cure == "mend":
        (bag / "data/extra").unlink(), cli("forget", bag, "--reason", "stray")
        assert cli("import", bag).code == 0
    else:
        assert cli("accept", bag, "--force", "--reason", "as received").code == 0
        assert "as received" in cli("show", bag / "bagit.txt").out
    assert verdict(cli, root) == 0


def test_run_that_aborts_is_failed_until_it_is_done_again(
    root, cli, scan, verify, monkeypatch, tmp_path
):
    put(root / "a"), scan()
    with monkeypatch.context() as patch:
        patch.delenv("PREMISAGENT_DEBUG"), patch.setattr(Run, "look_at", lambda *_: 1 / 0)
        told = (
            "--metrics-file",
            tmp_path / "m.prom",
            "--alert-command",
            f"tee -a {tmp_path}/alerts",
        )
        assert verify(*told).code == 3
    assert (tmp_path / "alerts").read_text().count("internal error") == 1
    assert f'premisagent_errors{{collection="{root}"}} 1.0' in (tmp_path / "m.prom").read_text()
    assert scan().code == verdict(cli, root) == 3
    assert verify().code == verdict(cli, root) == 0


def test_wrong_setting_is_a_failed_run_and_a_typing_slip_is_not(root, cli, scan, verify, tmp_path):
    put(root / "a"), scan()
    assert (verify("--trust", tmp_path / "absent.pem").code, verdict(cli, root)) == (2, 0)
    config = put(
        tmp_path / "c.toml", f'[[collection]]\npath = "{root}"\ntrust = "absent.pem"'.encode()
    )
    assert (cli("verify", "--config", config).code, verdict(cli, root)) == (2, 3)


def test_run_under_way_is_no_doubt_and_a_killed_one_is(root, cli, scan):
    put(root / "a"), scan()
    with (root / ".premisagent/commit.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        process = subprocess.Popen([*COMMAND, "verify", root], env=environment())
        until(lambda: cli("status", root, "--json").json["runs"][0]["command"] == "verify")
        assert verdict(cli, root) == 0
        process.kill(), process.wait()
    assert "was killed" in cli("status", root).err


@pytest.mark.parametrize("content", [b"Temp\\\n", b"x" * (2 << 20), b"\xff\xfea", b"[z-a]\n"])
def test_wrong_ignore_file_costs_only_its_folder(root, cli, scan, verify, content):
    file = put(root / "z")
    put(root / "sub/b"), scan(), flip(file)
    ignore = put(root / "sub/.premisignore", content)
    assert verify().states == {"sub": "unreadable", "z": "corrupt"}
    ignore.unlink(), flip(file)
    assert verify().code == verdict(cli, root) == 0


def test_replica_is_unchecked_however_often_its_state_is_copied(root, cli, scan, verify, replica):
    [put(root / name) for name in "abcdef"], scan()
    copy = replica()
    for _ in range(2):
        assert (verdict(cli, copy), cli("status", copy, "--json").counts) == (3, {})
        assert verify("--max-bytes", "20", at=copy).code == 3
        assert cli("status", copy, "--json").json["unchecked"] == 4
        subprocess.run(["cp", "-a", root / ".premisagent", copy], check=True)
    assert [verify("--max-bytes", "20", at=copy).code for _ in range(3)] == [3, 3, 0]


def test_files_restored_in_place_are_unchecked(root, cli, scan, replica, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    put(root / "a"), scan(*state)
    copy = replica()
    shutil.rmtree(root), subprocess.run(["cp", "-a", copy, root], check=True)
    assert verdict(cli, root, *state) == 3
    assert scan(*state).code == verdict(cli, root, *state) == 0


def test_renaming_remounting_and_chmod_lose_no_check(root, cli, scan, mount, tmp_path):
    file = put(root / "a")
    scan(), file.chmod(0o600)
    renamed = root.rename(tmp_path / "renamed")
    root.mkdir(), mount(root, "--bind", renamed)
    assert verdict(cli, renamed) == verdict(cli, root) == 0


def test_check_dated_in_the_future_is_due(root, cli, scan, verify):
    put(root / "a"), put(root / "b"), scan()
    tamper(root, "UPDATE files SET checked_at = 4e9, tried_at = 4e9 WHERE name = x'62'")
    assert verdict(cli, root) == 3
    result = verify("--older-than", "90d")
    assert (result.counts, result.json["not_due"], verdict(cli, root)) == ({"ok": 1}, 1, 0)


def test_verify_under_a_clock_that_is_years_ahead(root, cli, scan, verify):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketime.so.1"), None)
    if library is None:
        pytest.skip("libfaketime is not installed")
    put(root / "a"), scan()
    ahead = environment(
        LD_PRELOAD=library, FAKETIME="+3650d", NO_FAKE_STAT=1, FAKETIME_DONT_FAKE_MONOTONIC=1
    )
    assert (spawn("verify", root, env=ahead).code, verdict(cli, root)) == (0, 3)
    assert verify("--older-than", "90d").code == verdict(cli, root) == 0


def test_watcher_checks_what_is_dated_in_the_future(root, cli, scan, watch):
    put(root / "a"), scan()
    tamper(root, "UPDATE files SET checked_at = 4e9, tried_at = 4e9")
    watch(root, "--verify-every", "90d", "--settle", "0")
    assert until(lambda: cli("status", root).code == 0)


def test_limited_run_does_not_vouch_for_an_edit_that_it_did_not_reach(root, cli, scan, verify):
    put(root / "a"), scan(), (late := put(root / "b")), scan()
    late.write_bytes(late.read_bytes().swapcase())
    assert verify("--max-bytes", "1").code == verdict(cli, root) == 3
    assert verify("--max-bytes", "1").states == {"b": "changed"}


def test_files_that_no_scan_has_been_through_make_verify_incomplete(root, cli, scan, verify):
    put(root / "a"), make_bag(root / "bag", "b"), scan()
    shutil.rmtree(root / ".premisagent")
    assert (verify().code, verdict(cli, root), verify().json["unrecorded"]) == (3, 3, 3)
    assert scan().code == verdict(cli, root) == 0


def test_lifted_exclusion_is_not_an_arrival(root, cli, scan, verify):
    ignore = put(root / ".premisignore", b"old/")
    put(root / "a"), put(root / "old/b"), scan(), ignore.unlink()
    assert verify().code == verdict(cli, root) == 3


def test_healthy_collection_is_silent_while_files_arrive(root, cli, tmp_path):
    shipped = (CHECKOUT / "systemd/config.toml").read_text().rpartition("[[collection]]")[0]
    told = f'alert-command = "tee {tmp_path}/alert"\n[[collection]]\npath = "{root}"\n'
    flags = ("--config", put(tmp_path / "c.toml", (shipped + told).encode()), "--quiet")
    put(root / "a"), put(root / "old"), cli("scan", *flags)
    put(root / ".premisignore", b"old"), cli("scan", *flags)
    for number, command in enumerate(("verify", "status", "scan", "scan", "verify", "status")):
        with put(root / f"arriving{number}").open("ab") as still_open:
            result = cli(command, *flags)
            still_open.write(b"the rest")
        assert (result.code, result.out, result.err) == (0, "", ""), result.out
    assert cli("status", root, "--json").json["unrecorded"] == 2
    assert "2 files without a record yet" in cli("report", root).out
    assert "not compared: 4 files" in cli("diff", root, root).out
    assert not (tmp_path / "alert").exists()


def test_excluded_files_are_counted_apart(root, cli, scan):
    put(root / "a"), put(root / "box/b"), put(root / "c.tmp"), scan()
    scan("--exclude", "box/", "--exclude", "*.tmp")
    tamper(root, "UPDATE files SET checked_at = 1e9 WHERE excluded")
    status = cli("status", root, "--json")
    assert (verdict(cli, root), status.counts, status.json["excluded"]) == (0, {"ok": 1}, 2)
    assert "Not checked: 2 recorded files that patterns exclude" in cli("report", root).out
    assert verdict(cli, root / "box") == scan("--exclude", "").code == 3


@pytest.mark.parametrize("pattern", ["box/", "b"])
@pytest.mark.parametrize("cure", ["repair", "forget"])
def test_excluding_settles_nothing(root, cli, scan, verify, replica, pattern, cure):
    file = put(root / "box/b")
    put(root / "a"), scan()
    flags = ("--from", replica()) if cure == "repair" else ("--reason", "not ours")
    flip(file), verify()
    assert scan("--exclude", pattern).code == verify().code == verdict(cli, root) == 1
    assert cli(cure, file, *flags).code == verify().code == verdict(cli, root) == 0
    assert "missing" not in sidecar(file).read_text()


def test_older_catalog_learns_from_the_sidecars(root, cli, scan, tmp_path):
    gone, edited = put(root / "gone"), put(root / "edited")
    scan(), shutil.copy(root / ".premisagent/catalog.sqlite", tmp_path / "backup")
    gone.unlink(), cli("forget", gone, "--reason", "returned")
    edit(edited), cli("accept", edited, "--reason", "meant"), edited.rename(root / "moved"), scan()
    shutil.copy(tmp_path / "backup", root / ".premisagent/catalog.sqlite")
    assert (scan().counts, verdict(cli, root)) == ({"moved": 1}, 0)


@pytest.mark.parametrize("how", ["in another folder", "as a copy", "under another name"])
@pytest.mark.parametrize("command", ["scan", "verify"])
def test_damaged_file_that_was_given_up_is_known_at_another_path(
    root, cli, scan, tmp_path, monkeypatch, how, command
):
    monkeypatch.setattr("premisagent.pipeline.build_record_in_worker.WORTH_IT", 1)
    put(root / "a"), put(root / "sound"), put(root / "rotten"), scan()
    for name in ("sound", "rotten"):
        (root / name).rename(tmp_path / name)
    scan(), cli("forget", root, "--force", "--reason", "lost")
    flip(tmp_path / "rotten"), (root / "back").mkdir()
    new = "other" if how == "under another name" else "rotten"
    bring = shutil.copy2 if how == "as a copy" else os.rename
    bring(tmp_path / "sound", root / "back/sound"), bring(tmp_path / "rotten", root / "back" / new)
    assert cli(command, root, "--json").states[f"back/{new}"] == "corrupt"
    flip(root / "back" / new)
    assert scan().code == verdict(cli, root) == 0


@pytest.mark.parametrize("hidden_by", ["a pattern", "the path"])
def test_verify_follows_a_file_from_where_it_did_not_look(root, cli, scan, hidden_by):
    put(root / "seen/a"), put(root / "unseen/rotten"), scan()
    if hidden_by == "a pattern":
        put(root / ".premisignore", b"unseen/"), scan()
    flip(root / "unseen/rotten"), (root / "unseen/rotten").rename(root / "seen/rotten")
    path = root if hidden_by == "a pattern" else root / "seen"
    assert cli("verify", path, "--json").states == {"seen/rotten": "corrupt"}


def test_show_and_the_spreadsheet_say_when_a_good_check_does_not_count(root, cli, scan, tmp_path):
    put(root / "a"), put(root / "b"), scan(), scan("--exclude", "b")
    subprocess.run(["cp", "-a", root, tmp_path / "replica"], check=True)
    for where, expected in ((root, "ok"), (tmp_path / "replica", "unchecked")):
        rows = csv.DictReader(io.StringIO(cli("export", where, "--format", "csv").out))
        assert [row["standing"] for row in rows] == [expected, "excluded"]
        assert cli("show", where / "a", "--json").json["standing"] == expected
    assert "excluded: patterns keep it from being checked" in cli("show", root / "b").out


def test_disk_that_was_given_up_comes_back(root, cli, scan, tmp_path):
    put(root / "a"), put(root / "disk/sound"), put(root / "disk/rotten"), scan()
    (root / "disk").rename(tmp_path / "away"), (root / "disk").mkdir(), scan()
    cli("forget", root / "disk", "--force", "--reason", "lost")
    assert verdict(cli, root) == 0
    flip(tmp_path / "away/rotten"), (tmp_path / "away").rename(root / "disk")
    assert cli("verify", root, "--json").states == {"disk/rotten": "corrupt"}
    assert scan().counts == {"ok": 1, "new": 1, "corrupt": 1}
    assert "it was on storage that was offline" in sidecar(root / "disk/sound").read_text()
    flip(root / "disk/rotten")
    assert scan().code == verdict(cli, root) == 0
