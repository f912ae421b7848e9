"""The product never writes a record that it cannot read back."""

import zipfile

from premisagent.store.collection import sidecars
from premisagent.store.records import commit
from tests.support.files import edit, flip, put, sidecar


def archive(path, names):
    with zipfile.ZipFile(path, "w") as zipped:
        for name in names:
            zipped.writestr(name, name)


def test_large_archive_stays_well_under_the_limit_through_accept(root, cli, scan, monkeypatch):
    monkeypatch.setattr(sidecars, "LARGEST", 80_000)
    for version in range(3):
        archive(root / "a.zip", (f"{version}/{number}" for number in range(100)))
        assert scan("--archives", "--on-change", "accept").counts == {"new": 1}
        text = sidecar(root / "a.zip").read_text()
        assert (len(text) <= 40_000, f'"{version}/0"' in text) == (True, True)
    assert "left out, to keep the record readable" in text
    assert cli("reindex", root).code == 0


def test_record_at_the_limit_takes_a_finding_and_no_more(root, cli, scan, verify, monkeypatch):
    edited, rotten = put(root / "a"), put(root / "b")
    scan(), edit(edited), flip(rotten)
    before = sidecar(edited).read_bytes()
    monkeypatch.setattr(commit, "LARGEST", len(before) + 100)
    assert cli("accept", edited, "--reason", "meant").code == 3
    assert (
        verify().states == cli("status", root, "--json").states == {"a": "changed", "b": "corrupt"}
    )
    assert sidecar(edited).read_bytes() == before


def test_names_that_look_like_quoted_triples_are_read_back(root, cli, scan):
    archive(root / "a.zip", (f"{number}" + "<<" * 200 for number in range(6)))
    assert scan("--archives").code == cli("reindex", root).code == 0
