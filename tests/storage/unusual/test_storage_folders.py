"""Snapshots, recycle bins, and what a Mac leaves beside files."""

import shutil

import pytest

from tests.support.files import flip, put, sidecar
from tests.support.fuse import put_old
from tests.support.graphs import Described

COMPANION = b"\0\5\x16\7\0\2\0\0Mac OS X        ".ljust(4096, b"\0")


@pytest.mark.parametrize(
    "kept_in", ["#recycle", "$RECYCLE.BIN/S-1-5-21", ".Trash-1000/files", "@eaDir", ".recycle/ann"]
)
def test_deleted_folder_is_missing_until_it_is_restored(scan, verify, root, kept_in):
    file = put(root / "box/a.txt")
    put(root / "keep.txt"), scan()
    iri = Described(file).iri
    (root / kept_in).mkdir(parents=True), (root / "box").rename(root / kept_in / "box")
    for found in (verify(), scan(), scan(), scan("--exclude", kept_in.partition("/")[0])):
        assert (found.states, found.err) == ({"box/a.txt": "missing"}, "")
        assert found.detail("box/a.txt").endswith(f"recovered from {kept_in}/box/a.txt")
    (root / kept_in / "box").rename(root / "box")
    assert (scan().counts, Described(file).iri) == ({"ok": 2}, iri)


@pytest.mark.parametrize("loses_catalog", [False, True])
def test_bin_hides_no_deletion_where_inodes_say_nothing(fuse, scan, loses_catalog):
    top = (disk := fuse.exfat()) / "c"
    put_old(top / "box/a.txt"), scan(at=top)
    shutil.copytree(top / "box", top / "$RECYCLE.BIN/$R1X"), shutil.rmtree(top / "box")
    if loses_catalog:
        (top / ".premisagent/catalog.sqlite").unlink()
    fuse.remount(disk)
    for found in (scan(at=top), scan(at=top)):
        assert found.counts == {"missing": 1}
        assert found.detail("box/a.txt").endswith("$RECYCLE.BIN/$R1X/a.txt")


def test_bin_is_content_unless_it_is_excluded(scan, root):
    old = put(root / "#recycle/old.txt")
    put(root / "a.txt")
    assert scan("--exclude", "#recycle").counts == {"new": 1}
    assert not sidecar(old).exists()
    assert scan("--exclude", "").counts == {"new": 1, "ok": 1}
    old.rename(root / "old.txt")
    assert scan().states == {"old.txt": "moved"}


@pytest.mark.parametrize("snapshot", [".snapshot/hourly.0", ".zfs/snapshot/daily", "#snapshot/GMT"])
def test_snapshots_are_entered_only_if_asked_for(cli, scan, root, snapshot):
    file = put(root / "box/a.txt")
    put(root / "keep.txt"), scan()
    put(root / snapshot / "box/a.txt"), shutil.rmtree(file.parent)
    top = snapshot.partition("/")[0]
    found = scan()
    assert (found.counts, found.json["snapshots"]) == ({"missing": 1, "ok": 1}, [top])
    assert found.detail("box/a.txt").endswith(f"{snapshot}/box/a.txt")
    assert f"Snapshots were not entered: {top}." in cli("scan", root).out
    assert scan(at=root / snapshot).counts["new"] == 1
    found = scan()
    assert (found.counts, found.json["snapshots"]) == ({"missing": 1, "ok": 2}, [])


@pytest.mark.parametrize("in_mirror", [False, True])
@pytest.mark.parametrize("companion_comes_first", [False, True])
def test_macs_companion_of_a_sidecar_is_left_alone(
    fuse, cli, scan, verify, in_mirror, companion_comes_first
):
    top = (disk := fuse.exfat()) / "c"
    records = disk / "r" if in_mirror else top
    flags = ("--sidecar-dir", records) if in_mirror else ()
    put_old(top / "a.txt"), put_old(top / "b.txt"), scan(*flags, at=top)
    attributes = put_old(top / "._a.txt", COMPANION + b"a")
    assert companion_comes_first or scan(*flags, at=top).code == 0
    companions = [put_old(records / f"._{name}.txt.premis.ttl", COMPANION) for name in "ab"]
    assert scan(*flags, at=top).code == 0
    assert cli("reindex", top, "--prefer", "catalog", *flags).code == 0
    for found in (verify(*flags, at=top), verify(*flags, at=top), scan(*flags, at=top)):
        assert (found.counts, found.err) == ({"ok": 3}, "")
    assert [each.read_bytes() for each in companions] == [COMPANION] * 2
    (records / ".premisagent/catalog.sqlite").unlink(), flip(attributes)
    assert scan(*flags, at=top).states == {"._a.txt": "corrupt"}
