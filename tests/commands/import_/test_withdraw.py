"""A list that was wrong leaves nothing behind but an event."""

import shutil

import pytest

from tests.support.files import flip, put, sidecar, snapshot
from tests.support.graphs import PREMIS, Described
from tests.support.layouts import hashed, md5, supplied

WRONG = f"{md5(b'a')}  a\n{'1' * 32}  b\n{'2' * 32}  phantom\n{'3' * 32}  no/folder\n".encode()


@pytest.fixture
def withdraw(cli, root):
    put(root / "a", b"a"), put(root / "b", b"b")
    return lambda *more: cli("import", "--withdraw", "--reason", "not ours", "--json", *more)


@pytest.mark.parametrize(
    ("place", "scanned_before"), [("archive", False), ("outside", True), ("deleted", False)]
)
def test_digests_and_phantoms_go(cli, root, scan, verify, withdraw, scanned_before, place):
    if scanned_before:
        scan()
    manifest = put(root.parent / place / "x.md5", WRONG)
    assert cli("import", manifest, "--root", root).code == 1
    if place == "deleted":
        shutil.rmtree(manifest.parent)
    before = snapshot(root)
    dry = withdraw(manifest, "--root", root, "--dry-run")
    assert snapshot(root) == before
    result = withdraw(manifest, "--root", root, "--agent", "The archivist")
    for each in (dry, result):
        assert (each.code, each.json["withdrawn"]) == (0, ["a", "b"])
        assert sorted(each.json["removed"]) == ["no/folder", "phantom"]
    assert (supplied(root), cli("status", root).code) == ({}, 0)
    assert not sidecar(root / "phantom").exists()
    kept = [each.read_text() for each in (root / ".premisagent/quarantine").iterdir()]
    assert ["not ours" in text for text in kept] == [True, True]
    record = Described(root / "b")
    assert record.digests == {"sha256": hashed("sha256", b"b")}
    assert record.value(PREMIS.note, *record.events("mem")) == "not ours"
    assert ("1" * 32 in record.notes("mem"), record.outcomes("fix")) == (True, ["fai", "suc"])
    assert cli("validate", root).code == 0
    shutil.rmtree(root / ".premisagent")
    assert scan().code == verify().code == 0


def test_real_damage_and_other_lists_stay(cli, root, scan, verify, withdraw):
    scan()
    cli("import", put(root / "x.md5", WRONG))
    cli("import", put(root / "y.md5", f"{md5(b'a')}  a\n{'2' * 32}  phantom\n".encode()))
    flip(root / "b")
    assert withdraw(root / "x.md5").states == {"b": "corrupt"}
    assert verify().states == {"b": "corrupt", "phantom": "missing"}
    assert sorted(supplied(root)) == ["a", "phantom"]


def test_another_list_of_the_same_name_needs_force(cli, root, tmp_path, withdraw):
    first = put(tmp_path / "1/x.md5", f"{md5(b'a')}  a\n".encode())
    second = put(tmp_path / "2/x.md5", f"{'1' * 32}  b\n".encode())
    cli("import", first, second, "--root", root)
    assert "--force" in withdraw(second, "--root", root).err
    assert list(supplied(root)) == ["a"]
    assert withdraw(second, "--root", root).code == 2
    assert (withdraw(second, "--root", root, "--force").code, supplied(root)) == (0, {})


def test_sidecar_from_a_backup_does_not_bring_the_digest_back(cli, root, verify, withdraw):
    cli("import", put(root / "x.md5", WRONG))
    backup = sidecar(root / "b").read_bytes()
    withdraw(root / "x.md5")
    sidecar(root / "b").write_bytes(backup)
    assert (verify().code, supplied(root)) == (0, {})


def test_phantom_that_a_backup_brings_back_can_be_withdrawn_again(cli, root, scan, withdraw):
    cli("import", manifest := put(root / "x.md5", WRONG))
    older = sidecar(root / "phantom").read_bytes()
    withdraw(manifest), put(sidecar(root / "phantom"), older)
    assert scan().states == {"phantom": "missing"}
    assert (withdraw(manifest).json["removed"], scan().code) == (["phantom"], 0)


def test_without_the_catalog(cli, root, verify, withdraw):
    cli("import", put(root / "x.md5", WRONG))
    shutil.rmtree(root / ".premisagent")
    assert withdraw(root / "x.md5").json["removed"] == ["phantom"]
    assert verify().code == 0


def test_file_that_was_seen_and_is_gone_is_no_phantom(cli, root, verify, withdraw):
    cli("import", put(root / "x.md5", WRONG)), (root / "b").unlink()
    result = withdraw(root / "x.md5")
    assert (result.code, "`forget`" in result.err, verify().states) == (3, True, {"b": "missing"})


def test_bags_withdrawn_manifest_is_not_heard_again(cli, root, verify, withdraw):
    put(root / "bag/bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    put(root / "bag/data/a"), put(root / "bag/manifest-md5.txt", b"1" * 32 + b"  data/a\n")
    assert cli("scan", root).code == 1
    assert withdraw(root / "bag").json["withdrawn"] == ["bag/data/a"]
    (root / "bag/data/a").touch()
    assert cli("scan", root).code == verify().code == 0


def test_usage(cli, root, withdraw):
    cli("import", manifest := put(root / "x.md5", WRONG))
    assert "needs a --reason" in cli("import", "--withdraw", manifest).err
    assert "go with --withdraw" in cli("import", manifest, "--reason", "why").err
    assert "on record from x.md5" in withdraw(root / "y.md5").err
