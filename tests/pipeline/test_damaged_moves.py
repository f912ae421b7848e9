"""Damaged bytes get no clean record while there is evidence of what they should be."""

import os
import shutil

import pytest

from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import Described
from tests.support.verdicts import make_bag


@pytest.fixture
def apart(tmp_path):
    return "--sidecar-dir", tmp_path / "records"


def move_by_copy(source, target):
    """As between file systems, and without the time: nothing but the bytes stays the same."""
    (
        target.parent.mkdir(parents=True, exist_ok=True),
        shutil.copyfile(source, target),
        source.unlink(),
    )


def test_known_bad_bytes_are_known_at_any_path(root, scan, verify, apart):
    file = put(root / "a")
    scan(*apart), flip(file), verify(*apart)
    move_by_copy(file, root / "b")
    assert scan(*apart).states == {"b": "corrupt"}
    shutil.copyfile(root / "b", root / "kept"), flip(root / "b")
    assert scan(*apart).states == {"kept": "corrupt"}
    shutil.copyfile(root / "kept", root / "later")
    assert scan(*apart).states == {"kept": "corrupt", "later": "corrupt"}


def test_neighbours_that_moved_together_name_the_damaged_one(root, scan, apart):
    files = [put(root / "box" / name) for name in ("a", "b", "sub/alone")]
    scan(*apart), flip(files[1]), flip(files[2])
    for file in files:
        move_by_copy(file, root / "new" / file.relative_to(root / "box"))
    assert scan(*apart).states == {"new/a": "moved", "new/b": "changed", "new/sub/alone": "changed"}


def test_name_size_and_time_together_are_evidence(root, scan, apart):
    file = put(root / "box/a")
    scan(*apart), flip(file), (root / "new").mkdir()
    shutil.copy2(file, root / "new/a"), file.unlink()
    assert scan(*apart).states == {"new/a": "corrupt"}


def test_sidecar_that_came_along_counts_under_a_sidecar_dir(root, scan, apart, tmp_path):
    sound, rotten, lost = (put(tmp_path / "staging" / name) for name in ("sound", "rotten", "lost"))
    put(root / "a"), scan(*apart), scan(at=sound.parent), flip(rotten), lost.unlink()
    shutil.copytree(sound.parent, root / "in", ignore=shutil.ignore_patterns(".premisagent"))
    for _ in range(2):
        assert scan(*apart).states == {"in/rotten": "corrupt", "in/lost": "missing"}
    assert Described(apart[1] / "in/sound").iri == Described(sound).iri


def test_manifest_that_arrives_last_is_heard(root, cli, scan, tmp_path):
    bag = make_bag(root / "bag", "a", "b")
    (bag / "manifest-sha256.txt").rename(tmp_path / "late"), flip(bag / "data/a"), scan()
    (tmp_path / "late").rename(bag / "manifest-sha256.txt")
    assert scan().states == {"bag/data/a": "corrupt"}
    cli("accept", bag / "data/a", "--force", "--reason", "the list is wrong")
    assert cli("reindex", root).code == 0


@pytest.mark.parametrize("in_mirror", [False, True])
def test_repair_restores_files_where_their_folder_is_now(
    root, cli, scan, replica, apart, in_mirror
):
    flags = apart * in_mirror
    _, rotten, gone = (put(root / "box" / name) for name in ("a", "b", "c"))
    scan(*flags)
    copy = replica()
    flip(rotten), gone.unlink(), sidecar(gone).unlink(missing_ok=True)
    (root / "box").rename(root / "renamed")
    for _ in range(2):
        assert (
            scan(*flags).states.items() >= {"renamed/b": "corrupt", "renamed/c": "missing"}.items()
        )
    assert cli("repair", root, "--from", copy, *flags).code == 0
    assert (scan(*flags).counts, (root / "box").exists()) == ({"ok": 3}, False)


@pytest.mark.parametrize("noticed_first", [False, True])
def test_repair_finds_a_file_whose_sidecar_moved_on(root, cli, scan, replica, noticed_first):
    gone = put(root / "box/a")
    put(root / "box/b"), scan()
    copy = replica()
    gone.unlink(), noticed_first and scan()
    (root / "box").rename(root / "renamed"), scan()
    assert cli("repair", root, "--from", copy).code == 0
    assert (root / "renamed/a").read_bytes() == (copy / "box/a").read_bytes()


def test_missing_file_does_not_follow_one_that_was_rescued(root, scan):
    put(root / "box/a"), put(root / "box/b"), put(root / "keep/c"), scan()
    (root / "box/a").rename(root / "keep/a"), shutil.rmtree(root / "box")
    assert scan().states == {"keep/a": "moved", "box/b": "missing"}


def test_empty_file_moves_only_on_more_than_its_digest(root, scan):
    first, second = put(root / "a", b""), put(root / "b", b"")
    scan(), put(root / "unrelated", b""), first.unlink(), second.rename(root / "renamed")
    assert scan().counts == {"new": 1, "missing": 1, "moved": 1}


def test_record_is_known_by_an_earlier_version(root, cli, scan, tmp_path):
    put(tmp_path / "delivery/a"), put(root / "b"), scan(), scan(at=tmp_path / "delivery")
    file = (tmp_path / "delivery").rename(root / "delivery") / "a"
    scan(), edit(file), cli("accept", file, "--reason", "meant")
    file.parent.rename(root / "accession")
    assert scan().counts == {"ok": 1, "moved": 1}


def test_new_ctimes_starve_no_file(root, scan, verify):
    files = [put(root / str(number)) for number in range(6)]
    scan()
    for _ in range(3):
        for file in files:
            os.chmod(file, 0o644)
        assert verify("--max-bytes", "20").code == 0
    assert all(Described(file).outcomes("fix") == ["suc"] for file in files)


def test_repair_reads_the_file_that_it_is_given(root, cli, scan, replica):
    file = put(root / "a")
    put(root / "b"), scan()
    result = cli("repair", file, "--from", replica(), "--json")
    assert (result.counts, result.json["bytes_read"]) == ({"ok": 1}, file.stat().st_size)
