"""`remove-records` removes what the product wrote, and only that."""

import itertools
import shutil

import pytest

from tests.support.files import CHECKOUT, flip, put, sidecar, snapshot
from tests.support.graphs import Described
from tests.support.killing import killed_at


@pytest.fixture
def remove(cli, root):
    return lambda *flags, at=root: cli("remove-records", at, *flags)


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("elsewhere", [False, True])
def test_undoes_all_that_commands_wrote_and_leaves_no_alarm(
    root, cli, scan, remove, tmp_path, elsewhere
):
    for name in ("a", "box/b", "bag/bagit.txt", "own.premis.ttl", "x" * 250):
        put(root / name)
    (tmp_path / "side").mkdir()
    before, flags = everything(tmp_path), ("--sidecar-dir", tmp_path / "side") * elsewhere
    first = cli("scan", root, *flags, "--profile", CHECKOUT / "docs/example-profile.toml").out
    assert f"The catalog is in {tmp_path / 'side' if elsewhere else root}/.premisagent" in first
    assert f"premisagent remove-records {root}" in first
    assert "catalog" not in cli("scan", root).out
    cli("event", root / "a", "--type", "migration", "--source", root / "box/b", "--agent", "X")
    cli("verify", root), cli("query", root, "ASK {}")
    written, asked = snapshot(tmp_path), remove()
    assert (asked.code, "would remove 5 sidecars" in asked.out) == (2, True)
    assert snapshot(tmp_path) == written
    (root / "box").rename(root / "crate")
    assert remove("--yes").code == 0
    (root / "crate").rename(root / "box")
    assert everything(tmp_path) == before
    assert (cli("status", root).code, scan().err) == (2, "")


def test_scan_of_the_folder_above_a_collection_is_undone(root, scan, remove):
    file = put(root / "real/a")
    put(root / "other"), scan(at=file.parent)
    before = everything(root)
    scan()
    assert remove("--yes", "--json").json["kept_counts"] == {"inner": 1}
    assert everything(root) == before
    flip(file)
    assert scan(at=file.parent).states == {"a": "corrupt"}


def test_sidecars_that_are_not_just_its_own_are_kept(root, scan, remove):
    put(root / "came with one"), scan(), shutil.rmtree(root / ".premisagent")
    files = [put(root / name) for name in ("edited", "edited earlier", "damaged", "plain")]
    scan()
    for file in files[:2]:
        iri = Described(file).iri
        with sidecar(file).open("a") as text:
            text.write(f'<{iri}> dct:description "mine" .\n')
        if file.name == "edited":
            flip(file), scan()  # which writes the sidecar anew
    sidecar(root / "damaged").write_text("my notes")
    put(root / "backup/plain.premis.ttl", sidecar(root / "plain").read_bytes())
    kept = {"older": 1, "edited": 2, "damaged": 1, "foreign": 1}
    assert remove("--json").json["kept_counts"] == kept
    assert remove("--yes", "--force").code == 0
    assert sorted(root.rglob("*.ttl")) == [root / "backup/plain.premis.ttl", sidecar(files[2])]


def test_second_set_of_records_is_warned_of_and_can_be_removed(root, cli, scan, remove, tmp_path):
    put(root / "a"), scan()
    before, flags = snapshot(root), ("--sidecar-dir", tmp_path / "side")
    said = cli("scan", root, *flags, "--quiet").err
    assert f"run `premisagent remove-records {root} --sidecar-dir {tmp_path / 'side'}`" in said
    assert "other records of these files" in cli("status", root, *flags).err
    assert remove(*flags, "--yes").code == 0
    assert (snapshot(root), scan().err, list((tmp_path / "side").iterdir())) == (before, "", [])


def test_refusals(root, cli, scan, remove, replica):
    file = put(root / "box/a")
    assert remove("--yes").code == 2
    scan()
    assert "only a part" in remove("--yes", at=file.parent).err
    copy = replica()
    flip(file), cli("repair", file, "--from", copy)
    assert "quarantine" in remove("--yes").err
    assert sidecar(file).exists()


def test_kill_at_every_step(root, cli, scan, remove):
    put(root / "a")
    for step in itertools.count():
        assert scan().err == ""
        was_killed = killed_at(step, "remove-records", root, "--yes")
        again = remove("--yes")
        assert again.code == 0 or "has no records" in again.err
        assert [path.name for path in root.iterdir()] == ["a"]
        if not was_killed:
            break
    assert step > 5


def test_sidecar_folder_of_another_collection_is_kept(root, scan, remove, tmp_path):
    scan("--sidecar-dir", root / "records", at=put(tmp_path / "other/b").parent)
    put(root / "a"), scan()
    assert remove("--yes", "--force").code == 0
    assert list(root.rglob("*.ttl")) == [root / "records/b.premis.ttl"]


def test_scan_that_filled_the_disk_is_undone(root, scan, remove, mount):
    mount(root, "-t", "tmpfs", "-o", "size=1m", "tmpfs")
    put(root / "a"), scan()
    with pytest.raises(OSError, match="No space"):
        put(root / "filler", bytes(2_000_000))
    assert "would remove 1 sidecar" in remove().out
    assert remove("--yes").code == 0
    assert sorted(path.name for path in root.iterdir()) == ["a", "filler"]
