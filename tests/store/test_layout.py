"""Where sidecars and the state go, and how they are found again."""

import json
import shutil
import sqlite3

from rdflib import RDF

from tests.support.files import flip, put, sidecar
from tests.support.graphs import Described


def test_sidecar_dir_leaves_the_collection_untouched(root, scan, tmp_path):
    file, records = put(root / "sub/a.txt"), tmp_path / "records"
    (root / "sub").chmod(0o700)
    scan("--sidecar-dir", records)
    assert sorted(root.rglob("*")) == [root / "sub", file]
    assert Described(records / "sub/a.txt").digests
    assert (records / "sub").stat().st_mode & 0o077 == 0
    assert scan("--sidecar-dir", records, at=root / "sub").counts == {"ok": 1}
    assert scan(at=records).code == 2


def test_state_dir_remembers_the_sidecar_dir_even_without_its_catalog(root, scan, tmp_path):
    file, state = put(root / "a.txt"), tmp_path / "state"
    scan("--sidecar-dir", tmp_path / "records", "--state-dir", state)
    (state / "catalog.sqlite").unlink(), flip(file)
    assert scan("--state-dir", state).states == {"a.txt": "corrupt"}
    assert scan("--state-dir", state, "--sidecar-dir", tmp_path / "other").code == 2


def test_sidecar_dir_inside_the_root_is_not_content(root, scan):
    put(root / "a.txt")
    scan("--sidecar-dir", root / "meta")
    assert scan("--sidecar-dir", root / "meta").counts == {"ok": 1}


def test_state_of_another_collection_is_refused(root, scan, tmp_path):
    put(root / "a.txt"), put(tmp_path / "other/b.txt")
    scan("--state-dir", tmp_path / "state")
    result = scan("--state-dir", tmp_path / "state", at=tmp_path / "other")
    assert (result.code, str(root) in result.err) == (2, True)


def test_state_kept_elsewhere_follows_a_root_that_moved(root, scan, tmp_path):
    put(root / "a.txt")
    scan("--state-dir", tmp_path / "state")
    moved = root.rename(tmp_path / "moved")
    assert scan("--state-dir", tmp_path / "state", at=moved).counts == {"ok": 1}
    record = Described(moved / "a.txt")
    assert record.value(RDF.value, record.location) == str(moved / "a.txt")


def test_packages_get_no_extra_files(root, scan):
    for name in ("bag/bagit.txt", "bag/data/a.txt", "object/0=ocfl_object_1.1", "object/v1/b"):
        put(root / name)
    assert scan().counts == {"new": 4}
    assert not [*(root / "bag").rglob("*.ttl"), *(root / "object").rglob("*.ttl")]
    assert Described(root / ".premisagent/sidecars/bag/data/a.txt").digests
    (root / ".premisagent/catalog.sqlite").unlink(), flip(root / "bag/data/a.txt")
    assert scan().states == {"bag/data/a.txt": "corrupt"}


def test_sidecars_leave_a_folder_that_turns_out_to_be_a_bag(root, scan):
    file = put(root / "bag/data/a.txt")
    scan()
    iri = Described(file).iri
    put(root / "bag/bagit.txt")
    assert scan().counts == {"new": 1, "ok": 1}
    assert not sidecar(file).exists()
    assert Described(root / ".premisagent/sidecars/bag/data/a.txt").iri == iri


def test_scanning_a_bags_payload_puts_no_state_in_it(root, scan):
    put(root / "bagit.txt")
    file = put(root / "data/a.txt")
    assert scan(at=root / "data").counts == {"new": 1}
    assert list((root / "data").iterdir()) == [file]


def test_ocfl_root_needs_a_sidecar_dir(root, scan, tmp_path):
    put(root / "0=ocfl_1.1")
    refused = scan()
    assert (refused.code, "--sidecar-dir" in refused.err) == (2, True)
    assert scan("--sidecar-dir", tmp_path / "records").code == 0


def test_either_of_sidecar_and_catalog_restores_the_other(root, scan):
    file = put(root / "a.txt")
    scan()
    before = sidecar(file).read_bytes()
    sidecar(file).unlink()
    assert scan().counts == {"ok": 1}
    shutil.rmtree(root / ".premisagent")
    assert scan().counts == {"ok": 1}
    assert sidecar(file).read_bytes() == before


def test_state_from_a_later_release_is_refused(root, scan):
    put(root / "a.txt")
    scan()
    connection = sqlite3.connect(root / ".premisagent/catalog.sqlite")
    connection.execute("PRAGMA user_version = 99")
    connection.close()
    assert "upgrade" in scan().err
    put(root / ".premisagent/settings.json", json.dumps({"format": 99}).encode())
    assert "settings.json was written by a later release" in scan().err


def test_collection_that_is_moved_into_another_brings_its_records(root, cli, scan, tmp_path):
    put(tmp_path / "staging/a"), put(tmp_path / "staging/b"), put(root / "c")
    scan(), scan(at=tmp_path / "staging")
    inner = (tmp_path / "staging").rename(root / "delivery")
    (
        flip(inner / "a"),
        sidecar(inner / "a").unlink(),
        (inner / "b").unlink(),
        sidecar(inner / "b").unlink(),
    )
    assert scan().states == {"delivery/a": "corrupt", "delivery/b": "missing"}
    (
        cli("accept", inner / "a", "--force", "--reason", "meant"),
        cli("forget", inner, "--reason", "gone"),
    )
    assert scan().counts == {"ok": 2}


def test_new_sidecar_dir_takes_over_the_records_beside_the_files(root, scan, tmp_path):
    file = put(root / "a")
    scan(), flip(file)
    result = scan("--sidecar-dir", tmp_path / "records")
    assert (result.counts, "two sets of records" in result.err) == ({"corrupt": 1}, True)
    assert Described(tmp_path / "records/a").iri == Described(file).iri


def test_root_is_found_from_the_sidecars_when_the_state_is_lost(root, scan, tmp_path):
    put(root / "a"), put(root / "sub/b")
    records = ("--sidecar-dir", tmp_path / "records")
    scan(*records), flip(root / "sub/b"), shutil.rmtree(tmp_path / "records/.premisagent")
    assert scan(*records, at=root / "sub").states == {"sub/b": "corrupt"}
