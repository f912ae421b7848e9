"""Records follow their files."""

import os
import shutil

import pytest

from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import PREMIS, Described


def iris(*files):
    return [Described(file).iri for file in files]


def move(source, target, how):
    """`copy` is a move between file systems: the inode does not come along."""
    target.parent.mkdir(exist_ok=True)
    if how == "copy":
        target.unlink(missing_ok=True), shutil.copy2(source, target), source.unlink()
    else:
        source.rename(target)
    if how == "with sidecar":
        sidecar(source).rename(sidecar(target))


HOW = pytest.mark.parametrize("how", ["rename", "copy", "with sidecar"])


@HOW
def test_moved_file_keeps_its_iri_and_leaves_no_sidecar(root, scan, how):
    old, new = put(root / "a.txt"), root / "sub/b.txt"
    scan()
    before = iris(old)
    move(old, new, how)
    result = scan()
    assert (result.code, result.states) == (0, {"sub/b.txt": "moved"})
    record = Described(new)
    assert (iris(new), record.value(PREMIS.originalName)) == (before, "a.txt")
    assert (len(record.events("fil")), len(record.events("for"))) == (1, 1)
    assert not sidecar(old).exists()
    assert scan().counts == {"ok": 1}


@HOW
def test_move_is_followed_without_the_catalog(root, scan, how):
    old, new = put(root / "a.txt"), root / "b.txt"
    scan()
    before = iris(old)
    shutil.rmtree(root / ".premisagent"), move(old, new, how)
    assert (scan().counts, iris(new)) == ({"moved": 1}, before)


def test_folder_moved_and_made_again(root, scan):
    put(root / "incoming/a"), put(root / "incoming/b")
    scan()
    (root / "incoming").rename(root / "2026"), (root / "incoming").mkdir()
    flip(root / "2026/b")
    result = scan()
    assert (result.states, result.err) == ({"2026/a": "moved", "2026/b": "corrupt"}, "")


def test_deleting_one_of_two_identical_files_is_missing(root, scan):
    put(root / "a", b"same"), put(root / "b", b"same")
    scan()
    (root / "a").unlink()
    assert scan().states == {"a": "missing"}


@HOW
def test_identical_files_both_renamed_keep_their_own_history(root, scan, how):
    files = [put(root / f"{n:02}", b"same") for n in range(12)]
    scan()
    before, targets = iris(*files), [root / "to" / file.name for file in files]
    if how != "copy":
        targets.reverse()
    for file, target in zip(files, targets, strict=True):
        move(file, target, how)
    assert (scan().counts, iris(*targets)) == ({"moved": 12}, before)


@HOW
@pytest.mark.parametrize("ring", [True, False])
def test_files_that_take_each_others_names(root, scan, how, ring):
    a, b, c, spare = put(root / "a"), put(root / "b"), put(root / "c"), root / "spare"
    scan()
    before = iris(a, b, c)
    move(c, spare, how), move(b, c, how), move(a, b, how)
    if ring:
        move(spare, a, how)
    assert scan().counts == {"moved": 3}
    assert iris(b, c, a if ring else spare) == before
    assert (scan().counts, len(list(root.glob("*.ttl")))) == ({"ok": 3}, 3)


def test_hard_links_each_have_their_own_record(root, scan):
    a = put(root / "a")
    os.link(a, root / "b")
    scan()
    before = iris(a, root / "b")
    (root / "b").rename(root / "c"), os.link(a, root / "d")
    assert scan().counts == {"ok": 1, "moved": 1, "new": 1}
    assert iris(a) == before[:1]
    assert len({*iris(a, root / "c", root / "d"), *before}) == 3


def test_same_inode_with_other_bytes_is_the_damaged_file(root, scan):
    file = put(root / "a")
    scan()
    flip(file.rename(root / "b"))
    assert scan().states == {"b": "corrupt"}


def test_new_file_with_the_inode_number_of_a_deleted_one_is_new(root, scan):
    file = put(root / "a")
    scan()
    file.unlink(), put(root / "b")
    assert scan().counts == {"missing": 1, "new": 1}


def test_renamed_original_wins_over_its_copy(root, scan):
    file = put(root / "m")
    scan()
    before = iris(file)
    shutil.copy2(file, root / "a"), file.rename(root / "z")
    assert (scan().states, iris(root / "z")) == ({"z": "moved"}, before)


def test_edit_that_keeps_a_backup_is_still_a_change(root, scan):
    file = put(root / "a")
    scan()
    file.rename(root / "a.bak"), put(file, b"edited")
    assert scan().counts == {"changed": 1, "new": 1}


def test_name_is_free_once_the_sidecar_has_gone_along(root, scan):
    file = put(root / "a")
    scan()
    move(file, root / "b", "with sidecar"), put(file, b"another file")
    assert scan().counts == {"moved": 1, "new": 1}


def test_overwriting_one_file_with_another_loses_no_record(root, scan):
    put(root / "a"), put(root / "b")
    scan()
    os.utime(root / "b", (5, 5)), (root / "b").rename(root / "a")
    assert scan().states == {"a": "changed", "b": "missing"}


@pytest.mark.parametrize("catalog", ["kept", "lost"])
def test_copy_made_with_its_sidecar_gets_its_own_iri(root, scan, catalog):
    original = put(root / "m")
    scan()
    before = iris(original)
    for name in ("a", "z"):
        shutil.copy2(original, root / name), shutil.copy2(sidecar(original), sidecar(root / name))
    edit(root / "z")
    if catalog == "lost":
        shutil.rmtree(root / ".premisagent")
    assert scan().counts == {"ok": 1, "new": 1, "changed": 1}
    assert iris(original) == before
    assert len(set(iris(original, root / "a", root / "z"))) == 3


def test_missing_file_that_turns_up_later_is_moved(root, scan, verify, tmp_path):
    file = put(root / "a")
    put(root / "b")
    scan()
    file.rename(tmp_path / "away"), scan(), (tmp_path / "away").rename(root / "back")
    assert scan("--dry-run").states == verify().states == {"back": "moved"}


def test_copy_of_a_sidecar_is_no_move_when_the_catalog_is_rebuilt(root, scan):
    file = put(root / "e")
    scan()
    backup = shutil.copy(sidecar(file), root / "backup.premis.ttl")
    shutil.rmtree(root / ".premisagent")
    result = scan()
    assert (result.counts, Described(file).events("fil")) == ({"ok": 1}, [])
    assert "a copy of the record of e" in result.err
    assert backup.exists()
