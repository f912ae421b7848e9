"""A catalog from before a problem was found does not say that all is well."""

import os
import shutil
from pathlib import Path

import pytest

from premisagent.storage.local import no_follow
from tests.support.files import flip, put, sidecar
from tests.support.verdicts import make_bag, verdict


@pytest.fixture
def restore(root, scan, tmp_path):
    """Back up the records of two scanned files, and return what puts them back."""
    files, backup = [put(root / "box/a"), put(root / "other/b")], tmp_path / "backup"
    scan()
    shutil.copytree(root / ".premisagent", backup)
    sidecars = {sidecar(file): sidecar(file).read_bytes() for file in files}

    def put_back(with_sidecars=False):
        shutil.rmtree(root / ".premisagent")
        shutil.copytree(backup, root / ".premisagent")
        for path, data in sidecars.items() if with_sidecars else ():
            path.write_bytes(data)

    return put_back


@pytest.mark.parametrize("with_sidecars", [False, True])
@pytest.mark.parametrize("state", ["corrupt", "missing"])
def test_lost_problem_is_a_doubt_until_it_is_found_again(
    root, cli, scan, verify, restore, state, with_sidecars
):
    put(root / "box/stays"), scan()
    flip(root / "box/a") if state == "corrupt" else (root / "box/a").unlink()
    assert verify().code == 1
    restore(with_sidecars)
    assert verdict(cli, root) == 3
    (error,) = cli("status", root, "--json").json["errors"]
    assert "restored from before a run that found 1 problem" in error
    assert (scan().states["box/a"], verdict(cli, root)) == (state, 1)


@pytest.mark.parametrize("state", ["corrupt", "missing", "new and corrupt"])
def test_run_on_another_folder_does_not_end_the_doubt(root, cli, scan, verify, restore, state):
    file = put(root / "box/c") if state == "new and corrupt" else root / "box/a"
    put(root / "box/stays"), scan()
    file.unlink() if state == "missing" else flip(file)
    verify(), restore()
    assert scan(at=root / "other").code == 0
    assert verdict(cli, root) == (3 if state == "missing" else 1)
    assert (scan().code, verdict(cli, root)) == (1, 1)


@pytest.mark.parametrize("state", ["corrupt", "missing"])
def test_file_that_the_backup_never_had_keeps_its_record(root, cli, scan, verify, restore, state):
    file = put(root / "box/c")
    scan()
    iri = cli("show", file, "--json").json["iri"]
    flip(file) if state == "corrupt" else file.unlink()
    verify(), restore(), sidecar(file).unlink()
    assert verdict(cli, root) == 3
    assert (scan().states, verdict(cli, root)) == ({"box/c": state}, 1)
    assert cli("show", file, "--json").json["iri"] == iri
    cure = ("accept", file, "--force") if state == "corrupt" else ("forget", file)
    assert cli(*cure, "--reason", "known").code == 0
    assert (scan().code, verdict(cli, root)) == (0, 0)


def test_damage_that_a_list_showed_comes_back(root, cli, scan, verify, restore, tmp_path):
    listed = put(tmp_path / "sender.md5", f"{'1' * 32}  box/a\n".encode())
    assert cli("import", listed, "--root", root).code == 1
    restore(with_sidecars=True)
    assert scan().states == verify().states == {"box/a": "corrupt"}
    assert "1" * 32 in sidecar(root / "box/a").read_text()


def test_doubt_follows_a_relocation(root, cli, scan, verify, restore, tmp_path):
    flip(root / "box/a"), verify(), restore(with_sidecars=True)
    cli("relocate", root, "--to", tmp_path / "records")
    assert not (root / ".premisagent").exists()
    assert cli("status", root).code == 1
    assert scan().states == {"box/a": "corrupt"}


def test_state_from_before_a_relocation_hides_nothing(root, cli, scan, verify, restore, tmp_path):
    assert cli("relocate", root, "--to", tmp_path / "records").code == 0
    flip(root / "box/a"), verify()
    (root / ".premisagent").mkdir(), restore(with_sidecars=True)
    assert cli("status", root).code == 3
    assert scan().states == {"box/a": "corrupt"}


def test_doubt_follows_a_renamed_root(root, cli, verify, restore):
    if no_follow.birth_time(bytes(root), b"") is None:
        pytest.skip("this file system keeps no birth times")
    flip(root / "box/a"), verify(), restore()
    assert cli("status", root.rename(root.with_name("renamed"))).code == 3


def test_other_disk_at_the_same_path_has_none_of_these_problems(root, cli, scan, verify, restore):
    gone = put(root / "box/c")
    scan(), gone.unlink(), verify()
    root.rename(root.with_name("unmounted"))
    put(root / "only")
    assert (scan().states, verdict(cli, root)) == ({}, 0)


@pytest.mark.parametrize("name", ["bag", "renamed"])
def test_invalid_bag_stays_invalid(root, cli, scan, tmp_path, name):
    bag = make_bag(root / "bag", "a.txt")
    put(bag / "data/unlisted.txt"), scan()
    shutil.copytree(root / ".premisagent", tmp_path / "backup")
    assert cli("import", bag).code == 1
    shutil.rmtree(root / ".premisagent")
    shutil.copytree(tmp_path / "backup", root / ".premisagent")
    assert verdict(cli, root) == 3
    bag = bag.rename(root / name)
    assert (scan().code, verdict(cli, root)) == (1, 1)
    assert cli("accept", bag, "--force", "--reason", "known").code == 0
    assert (scan().code, verdict(cli, root)) == (0, 0)


def test_invalid_bag_that_the_backup_never_had_can_be_accepted(root, cli, scan, verify, restore):
    bag = make_bag(root / "bag", "a.txt")
    put(bag / "data/unlisted.txt"), cli("import", bag), restore()
    assert verify().code == 1
    assert cli("accept", bag, "--force", "--reason", "It came like that").code == 0
    assert "It came like that" in cli("show", bag / "bagit.txt").out
    assert (scan().code, verdict(cli, root)) == (0, 0)


@pytest.mark.parametrize("text", ["", "[]", "[[[1]], []]", "[[], [[0, 0, 0]]]", "[" * 100_000])
def test_damaged_memory_is_passed_over(root, cli, scan, verify, restore, text):
    flip(root / "box/a"), verify()
    (memory,) = Path(os.environ["XDG_STATE_HOME"]).glob("premisagent/open-problems/*")
    memory.write_text(text)
    assert (scan().states, verdict(cli, root)) == ({"box/a": "corrupt"}, 1)


def test_file_that_was_restored_too_ends_well(root, cli, scan, verify, restore):
    data = (root / "box/a").read_bytes()
    flip(root / "box/a"), verify(), restore(with_sidecars=True)
    (root / "box/a").write_bytes(data)
    assert (scan().code, verdict(cli, root)) == (0, 0)


def test_problem_that_another_user_settled_is_no_doubt(
    root, cli, verify, restore, monkeypatch, tmp_path
):
    flip(root / "box/a"), verify()
    with monkeypatch.context() as other:
        other.setenv("XDG_STATE_HOME", str(tmp_path / "theirs"))
        assert cli("accept", root / "box/a", "--force", "--reason", "meant").code == 0
        assert cli("reindex", root).code == 0
    assert verdict(cli, root) == 0


def test_older_catalog_that_lacks_no_problem_is_no_doubt(root, cli, verify, restore):
    verify(), restore()
    assert verdict(cli, root) == 0
