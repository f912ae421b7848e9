"""Storage that takes `a.txt` and `A.TXT` for one name."""

import shutil

import pytest

from tests.support.files import put, sidecar
from tests.support.fuse import put_old
from tests.support.graphs import Described
from tests.support.verdicts import verdict


def rename(path, name):
    return path.rename(path.with_name("between")).rename(path.with_name(name))


def is_quiet(outcome, files):
    return (outcome.code, outcome.counts, outcome.err) == (0, {"ok": files}, "")


@pytest.mark.parametrize("layout", ["beside", "mirror heeds case", "mirror ignores case"])
def test_rename_that_changes_only_case_is_a_move(fuse, scan, root, tmp_path, layout):
    disk = fuse.exfat()
    top = root if layout == "mirror ignores case" else disk / "c"
    records = {"beside": top, "mirror heeds case": tmp_path / "r"}.get(layout, disk / "r")
    flags = () if layout == "beside" else ("--sidecar-dir", records)
    before = ("box/a.txt", "box/b.txt", "c.txt", "\u00e9.txt")
    after = ("Box/a.txt", "Box/B.txt", "C.TXT", "\u00c9.txt")
    for name in before:
        put_old(top / name)
    scan(*flags, at=top)
    iris = [Described(records / name).iri for name in before]
    rename(rename(top / "box", "Box") / "b.txt", "B.txt")
    rename(top / before[2], after[2]), rename(top / before[3], after[3])
    moved = scan(*flags, at=top)
    assert (moved.code, moved.states, moved.err) == (0, dict.fromkeys(after, "moved"), "")
    assert [Described(records / name).iri for name in after] == iris
    assert is_quiet(scan(*flags, at=top), 4)
    assert len(list(records.rglob("*.premis.ttl"))) == 4


def test_record_outlives_a_rename_of_case_without_the_catalog(fuse, scan):
    file = put_old(fuse.exfat() / "c/a.txt")
    scan(at=file.parent)
    iri = Described(file).iri
    (file.parent / ".premisagent/catalog.sqlite").unlink()
    file = rename(file, "A.TXT")
    assert scan(at=file.parent).states == {"A.TXT": "moved"}
    assert Described(file).iri == iri
    rename(sidecar(file), "a.txt.PREMIS.TTL")
    assert is_quiet(scan(at=file.parent), 1)


def test_missing_file_follows_a_folder_that_changes_case(fuse, scan):
    top = fuse.exfat() / "c"
    put_old(top / "box/a.txt"), put_old(top / "box/b.txt")
    scan(at=top)
    (top / "box/b.txt").unlink(), rename(top / "box", "Box")
    found = scan(at=top)
    assert (found.states, found.err) == ({"Box/a.txt": "moved", "Box/b.txt": "missing"}, "")
    assert scan(at=top).states == {"Box/b.txt": "missing"}


def test_path_in_another_case_makes_no_second_record(fuse, cli, scan, verify, tmp_path):
    disk = fuse.exfat()
    put_old(disk / "Coll/Box/a.txt")
    flags = ("--state-dir", tmp_path / "state")
    assert scan(*flags, at=disk / "COLL").json["root"] == str(disk / "Coll")
    for typed in ("coll", "coll/BOX", "Coll/box/A.TXT"):
        assert is_quiet(scan(*flags, at=disk / typed), 1)
    assert cli("show", disk / "coll/box/A.txt", *flags).code == 0
    rename(disk / "Coll", "coll")
    assert verdict(cli, disk / "coll", *flags) == 0
    assert is_quiet(verify(*flags, at=disk / "Coll"), 1)


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize("names", [("a.txt", "A.txt"), ("box/a.txt", "Box/a.txt")])
def test_names_that_share_a_sidecar_are_reported(fuse, cli, scan, root, names, at_once):
    flags = ("--sidecar-dir", records := fuse.exfat() / "r")
    put(root / names[0], b"one")
    assert at_once or scan(*flags).code == 0
    put(root / names[1], b"two")
    assert scan(*flags).code != 0
    kept = sidecar(records / names[0]).read_bytes()
    cli("reindex", root, "--prefer", "catalog", *flags)
    ((loser, state),) = (found := scan(*flags)).states.items()
    assert (state, "same sidecar name" in found.detail(loser)) == ("bad-record", True)
    assert (sidecar(records / names[0]).read_bytes(), found.err) == (kept, "")
    shutil.move(root / loser, root / "other.txt")
    assert scan(*flags).code == verdict(cli, root, *flags) == 0


def test_names_that_differ_in_case_stay_apart_where_case_counts(scan, root):
    put(root / "a.txt", b"one"), put(root / "A.txt", b"two")
    assert scan().counts == {"new": 2}
    (root / "a.txt").unlink()
    assert scan().states == scan(at=root / "a.txt").states == {"a.txt": "missing"}
