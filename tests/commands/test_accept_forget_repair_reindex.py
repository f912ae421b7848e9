"""Accept, forget, repair and reindex."""

import hashlib
import shutil

import pytest
from rdflib import DCTERMS, FOAF, RDF, Literal

from tests.support.files import edit, flip, put, sidecar, snapshot
from tests.support.graphs import LOC, PREMIS, Described

WHY = ("--reason", 'the donor\'s "own" wish')


def test_accepted_change_is_a_new_file_that_supersedes_the_old(root, cli, scan, verify):
    file = put(root / "a.txt")
    scan("--algorithm", "md5", "--algorithm", "sha1")
    old = Described(file)
    edit(file)
    assert cli("accept", file, *WHY, "--agent", "Reading room").code == 0
    new = Described(file)
    assert new.digests["md5"] == hashlib.md5(file.read_bytes()).hexdigest()
    assert new.value(LOC["relationshipSubType/sup"]) == str(old.iri)
    assert new.value(LOC["relationshipSubType/iss"], old.iri) == str(new.iri)
    assert set(old.graph) - set(new.graph) == {(old.iri, PREMIS.storedAt, old.location)}
    (event,) = new.events("mod")
    assert new.value(PREMIS.note, event) == WHY[1]
    assert (
        new.value(FOAF.name, new.graph.value(event, LOC["eventRelatedAgentRole/aut"]))
        == "Reading room"
    )
    assert verify().counts == {"ok": 1}
    assert "Nothing to accept" in cli("accept", file, *WHY).out


def test_corruption_is_accepted_only_by_force(root, cli, scan):
    edited, flipped = put(root / "edited"), put(root / "flipped")
    scan()
    edit(edited), flip(flipped), scan()
    result = scan("--on-change", "accept")
    assert (result.json["accepted"], result.states) == (["edited"], {"flipped": "corrupt"})
    refused = cli("accept", flipped, *WHY)
    assert (refused.code, "--force" in refused.out) == (1, True)
    assert cli("accept", flipped, *WHY, "--force").code == scan().code == 0


def test_sidecar_from_before_an_acceptance_is_a_bad_record(root, cli, scan):
    file = put(root / "a")
    scan()
    old = sidecar(file).read_bytes()
    edit(file), cli("accept", file, *WHY), sidecar(file).write_bytes(old)
    assert scan().states == {"a": "bad-record"}


def test_catalog_from_a_backup_catches_up(root, cli, scan, verify, tmp_path):
    file = put(root / "a")
    scan()
    shutil.copy(root / ".premisagent/catalog.sqlite", tmp_path / "backup")
    edit(file), cli("accept", file, *WHY)
    shutil.copy(tmp_path / "backup", root / ".premisagent/catalog.sqlite")
    assert verify().counts == {"ok": 1}


def test_sidecar_from_a_backup_gets_its_history_back(root, scan, verify):
    file = put(root / "a")
    scan()
    old = sidecar(file).read_bytes()
    flip(file), verify(), flip(file), verify(), sidecar(file).write_bytes(old)
    assert scan().counts == {"ok": 1}
    assert Described(file).outcomes("fix") == ["fai", "suc"]


def test_forgotten_file_is_no_longer_reported_and_its_record_stays(root, cli, scan):
    file = put(root / "a")
    put(root / "folder/b"), put(root / "stays")
    scan()
    iri = Described(file).iri
    assert cli("forget", file, *WHY).code == 2
    file.unlink(), shutil.rmtree(root / "folder")
    assert cli("forget", file, root / "folder", *WHY).code == 0
    assert scan().counts == cli("status", root, "--json").counts == {"ok": 1}
    assert cli("show", root / "folder/b", "--json").json["events"][-1]["type"] == "dea"
    assert not (root / "folder").exists()
    assert Described(file).value(DCTERMS.identifier, Described(file).location) is None
    shutil.rmtree(root / ".premisagent")
    assert scan().counts == {"ok": 1}
    put(file, b"another file")
    assert scan().counts == {"new": 1, "ok": 1}
    assert Described(file).iri != iri
    assert (iri, RDF.type, PREMIS.File) in Described(file).graph


def test_offline_files_are_forgotten_only_by_force(root, cli, scan, tmp_path):
    put(root / "disk/a"), put(root / "b")
    scan()
    (root / "disk").rename(tmp_path / "away"), (root / "disk").mkdir()
    assert cli("forget", root, *WHY).code == 3
    assert cli("forget", root / "disk", *WHY, "--force").code == 0
    assert cli("status", root).code == scan().code == 0


def test_repair_restores_only_recorded_bytes(root, cli, scan, verify, replica):
    flipped, edited, hopeless = (put(root / name) for name in ("flipped", "edited", "hopeless"))
    gone = put(root / "deep/er/gone")
    flipped.chmod(0o440)
    scan()
    copy, mtime = replica(), flipped.stat().st_mtime_ns
    flipped.chmod(0o640), flip(flipped), edit(edited), flip(hopeless), edit(copy / "hopeless")
    shutil.rmtree(root / "deep")
    damaged, before = flipped.read_bytes(), snapshot(root, state=True)
    dry = cli("repair", root, "--from", copy, "--json", "--dry-run")
    assert snapshot(root, state=True) == before
    result = cli("repair", root, "--from", copy, "--json")
    assert (
        sorted(result.json["repaired"])
        == sorted(dry.json["repaired"])
        == ["deep/er/gone", "flipped"]
    )
    assert (result.code, result.states) == (1, {"edited": "changed", "hopeless": "corrupt"})
    assert "does not have the recorded digest" in result.detail("hopeless")
    assert (flipped.stat().st_mtime_ns, flipped.stat().st_mode & 0o777) == (mtime, 0o640)
    assert [path.read_bytes() for path in (root / ".premisagent/quarantine").iterdir()] == [damaged]
    assert Described(flipped).outcomes("rec") == Described(gone).outcomes("rec") == ["suc"]
    assert cli("repair", edited, "--from", copy).code == 0
    assert verify().states == {"hopeless": "corrupt"}
    assert not list(root.rglob(".premisagent-*"))


@pytest.mark.parametrize("side", ["catalog", "sidecar"])
def test_reindex_settles_a_bad_record_and_keeps_the_loser(root, cli, scan, side):
    file = put(root / "a")
    scan()
    original, old = sidecar(file).read_text(), Described(file).digests["sha256"]
    flip(file)
    forged = original.replace(old, hashlib.sha256(file.read_bytes()).hexdigest())
    sidecar(file).write_text(forged)
    assert cli("reindex", root, "--json").states == {"a": "bad-record"}
    settled = cli("reindex", root, "--json", "--prefer", side)
    assert settled.states == scan().states == ({"a": "corrupt"} if side == "catalog" else {})
    (loser,) = (root / ".premisagent/quarantine").iterdir()
    assert (old in loser.read_text()) == (side == "sidecar")


@pytest.mark.parametrize("command", ["reindex", "scan", "verify"])
@pytest.mark.parametrize("fate", ["deleted", "garbage", "cut short", "emptied", "hole"])
def test_lost_catalog_never_makes_damage_look_fine(root, cli, scan, command, fate):
    files = [put(root / f"{n:02}") for n in range(40)]
    scan()
    iri, catalog = Described(files[5]).iri, root / ".premisagent/catalog.sqlite"
    flip(files[0]), files[1].unlink(), flip(files[2]), sidecar(files[2]).write_text("")
    data = catalog.read_bytes()
    catalog.unlink()
    spoilt = {
        "garbage": b"junk" * 5000,
        "cut short": data[: len(data) // 2],
        "emptied": b"",
        "hole": data[:4096] + b"\xff" * 8192 + data[12288:],
    }
    if fate in spoilt:
        catalog.write_bytes(spoilt[fate])
    result = cli(command, root, "--json")
    assert result.counts == {"ok": 37, "corrupt": 1, "missing": 1, "bad-record": 1}
    assert cli("status", root, "--json").counts == result.counts
    assert Described(files[5]).iri == iri


def test_reindex_restores_sidecars_even_of_missing_files(root, cli, scan):
    files = [put(root / "a"), put(root / "b")]
    scan()
    before = [sidecar(file).read_bytes() for file in files]
    files[1].unlink(), sidecar(files[0]).unlink(), sidecar(files[1]).unlink()
    assert cli("reindex", root, "--json").states == {"b": "missing"}
    assert [sidecar(file).read_bytes() for file in files] == before


def test_triples_added_by_hand_survive_every_command(root, cli, scan, verify, replica):
    file = put(root / "a")
    put(root / "other")
    scan()
    iri = Described(file).iri
    with sidecar(file).open("a") as text:
        text.write(f'<{iri}> dct:title "Brief"@de ; dct:subject [ rdfs:label "Post" ] .\n')

    def survived():
        graph = Described(file).graph
        assert (iri, DCTERMS.title, Literal("Brief", lang="de")) in graph
        assert len(list(graph.objects(iri, DCTERMS.subject))) == 1

    file = file.rename(root / "b")
    scan(), survived(), verify(), survived()
    copy = replica()
    flip(file), cli("repair", root, "--from", copy), survived()
    put(root / "b.md5", hashlib.md5(file.read_bytes()).hexdigest().encode())
    cli("import", root / "b.md5"), survived()
    edit(file), cli("accept", file, *WHY), survived()
    sidecar(file).unlink(), cli("reindex", root), survived()
    file.unlink(), cli("forget", file, *WHY), survived()
    assert all(Described(file).events(code) for code in ("fil", "fix", "rec", "mod", "dea"))


def test_replaced_disk_is_filled_only_by_force(root, cli, scan, replica, tmp_path):
    put(root / "disk/a"), put(root / "b")
    scan()
    copy = replica()
    (root / "disk").rename(tmp_path / "dead"), (root / "disk").mkdir()
    assert cli("repair", root, "--from", copy).code == 3
    assert cli("repair", root, "--from", copy, "--force").code == 0
    assert scan().counts == {"ok": 2}


def test_lost_storage_can_be_given_up_though_its_files_were_once_excluded(
    root, cli, scan, tmp_path
):
    put(root / "box/a"), put(root / "stays"), scan()
    put(root / ".premisignore", b"box/"), scan()
    (root / "box").rename(tmp_path / "away"), (root / "box").mkdir()
    (root / ".premisignore").unlink()
    assert "storage offline" in scan().err
    assert cli("forget", root / "box", "--reason", "lost").code == 3
    assert cli("forget", root / "box", "--reason", "lost", "--force").code == 0
    assert scan().code == 0
