"""A catalog from before a problem was found does not say that all is well."""

import shutil

import pytest

from tests.support.files import flip, put, sidecar
from tests.support.verdicts import verdict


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
    assert "restored from before a run that found 1 file damaged or missing" in error
    assert (scan().states["box/a"], verdict(cli, root)) == (state, 1)


@pytest.mark.parametrize("state", ["corrupt", "missing", "new and corrupt"])
def test_run_on_another_folder_does_not_end_the_doubt(root, cli, scan, verify, restore, state):
    file = put(root / "box/c") if state == "new and corrupt" else root / "box/a"
    put(root / "box/stays"), scan()
    file.unlink() if state == "missing" else flip(file)
    verify(), restore()
    assert scan(at=root / "other").code == 0
    assert verdict(cli, root) == (1 if state == "corrupt" else 3)
    assert (scan().code, verdict(cli, root)) == (1, 1)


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
