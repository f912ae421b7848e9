"""The commands, with a bucket as their path."""

import random
import re
import shutil

import pytest

from premisagent.rdf.sidecar.read import from_turtle
from tests.support import samples
from tests.support.files import CHECKOUT, flip, put, sidecar, snapshot, until
from tests.support.s3_proxy import Fault, drops_and_delays
from tests.support.verdicts import make_bag

ON_BOTH = pytest.mark.parametrize("bucket", ["moto", "seaweed"], indirect=True)


def record_in(folder, path):
    return from_turtle(sidecar(folder / path).read_bytes(), "file:///")


def without_iris(traits):
    return re.sub(r"urn:uuid:[0-9a-f-]+", "", repr(traits))


def description(folder, path):
    file = record_in(folder, path).file
    return file.size, file.digests, file.formats, file.mime, without_iris(file.traits)


@ON_BOTH
def test_file_is_described_as_it_is_on_a_disk(root, scan, bucket, on_bucket):
    shutil.copytree(CHECKOUT / "testdata", root, dirs_exist_ok=True)
    names = [path.relative_to(root) for path in root.rglob("*") if path.is_file()]
    bucket.upload(root)
    bucket.proxy.fault = drops_and_delays(after=100)
    assert on_bucket("scan").counts == scan().counts == {"new": len(names)}
    for name in names:
        assert description(bucket.records, name) == description(root, name)


def test_object_too_large_for_memory_is_spooled_or_read_in_ranges(
    root, scan, bucket, on_bucket, monkeypatch
):
    """The document's properties lie where a copy of its two ends has a hole."""
    filling = random.Random(1).randbytes(17 << 20)
    put(root / "large.docx", samples.stored_between(samples.docx(), filling))
    bucket.upload(root)
    scan()
    assert on_bucket("scan").counts == {"new": 1}
    assert bucket.proxy.downloads == ["archive/large.docx"]
    assert description(bucket.records, "large.docx") == description(root, "large.docx")
    assert on_bucket("inspect").json["verdicts"]["valid"] == 1

    bucket.records = bucket.records.with_name("other records")
    monkeypatch.setenv("PREMISAGENT_SPOOL_LIMIT", "1MB")
    assert on_bucket("scan", "--inspect", "--jobs", "1").counts == {"new": 1}
    assert bucket.proxy.bytes_downloaded < 36 << 20
    file = record_in(bucket.records, "large.docx").file
    on_disk = record_in(root, "large.docx").file
    assert (file.digests, without_iris(file.traits)) == (
        on_disk.digests,
        without_iris(on_disk.traits),
    )
    assert file.traits.properties
    notes = " ".join(note for event in file.events for note in event.notes)
    assert "only its start and its end" in notes
    assert on_bucket("inspect").json["verdicts"]["unchecked"] == 1


@ON_BOTH
def test_uploaded_copy_is_verified_compared_and_repaired_from(root, cli, scan, bucket, on_bucket):
    for name in ("a.txt", "box/b.txt", "box/c.txt"):
        put(root / name)
    scan()
    bucket.upload(root)
    assert on_bucket("verify").counts == {"ok": 3}
    assert record_in(bucket.records, "a.txt").file.iri == record_in(root, "a.txt").file.iri
    assert cli("diff", root, bucket.url).code == 0

    good, modified = (root / "a.txt").read_bytes(), (root / "a.txt").stat().st_mtime_ns
    flip(root / "a.txt"), (root / "box/c.txt").unlink()
    bucket.put("box/b.txt", b"overwritten")
    assert cli("verify", root).code == on_bucket("verify").code == 1
    advice = on_bucket("status", as_json=False).out
    assert f"from a good copy: premisagent scan {bucket.url}/box/b.txt" in advice
    compared = cli("diff", root, bucket.url, "--json")
    assert {each["path"] for each in compared.json["damaged"]} >= {"a.txt", "box/b.txt"}
    assert compared.json["b"] == bucket.url

    bucket.proxy.reset()
    dry = cli("repair", root, "--from", bucket.url, "--dry-run", "--json")
    assert (dry.json["downloads"]["objects"], bucket.proxy.downloads) == (2, [])
    assert cli("repair", root, "--from", bucket.url).code == 0
    assert sorted(bucket.proxy.downloads) == ["archive/a.txt", "archive/box/c.txt"]
    assert ((root / "a.txt").read_bytes(), (root / "a.txt").stat().st_mtime_ns) == (good, modified)
    assert (root / "box/c.txt").stat().st_mode == (root / "box/b.txt").stat().st_mode

    bucket.put("box/b.txt", (root / "box/b.txt").read_bytes())
    assert on_bucket("scan").code == cli("diff", root, bucket.url).code == 0


def test_repair_takes_no_object_with_other_bytes(root, cli, scan, bucket):
    put(root / "a.txt", b"right")
    scan()
    flip(root / "a.txt")
    bucket.put("a.txt", b"wrong")
    found = cli("repair", root / "a.txt", "--from", f"{bucket.url}/a.txt", "--json")
    assert "does not have the recorded digest" in found.detail("a.txt")
    bucket.put("a.txt", b"right")
    assert cli("repair", root / "a.txt", "--from", f"{bucket.url}/a.txt").code == 0


def test_bad_upload_is_found_by_the_first_run(root, scan, bucket, on_bucket):
    for name in ("damaged.txt", "left out.txt", "bad sidecar.txt", "fine.txt"):
        put(root / name)
    scan()
    flip(root / "damaged.txt"), (root / "left out.txt").unlink()
    sidecar(root / "bad sidecar.txt").write_bytes(bytes(100))
    bucket.upload(root)
    for command in ("verify", "scan"):
        assert on_bucket(command).states == {
            "damaged.txt": "changed",
            "left out.txt": "missing",
            "bad sidecar.txt": "bad-record",
        }


def test_other_bytes_under_the_same_etag_are_corrupt(scanned, on_bucket):
    rot = Fault(rewrite=lambda body: body.replace(b"of a", b"of A"))
    scanned.proxy.fault = lambda request: rot if request.is_download else None
    assert on_bucket("scan").code == 0
    assert on_bucket("verify").states == {"a.txt": "corrupt"}


def test_location_names_the_last_version_that_had_the_recorded_bytes(bucket, on_bucket):
    versioned = {"VersioningConfiguration": {"Status": "Enabled"}}
    bucket.client.put_bucket_versioning(Bucket=bucket.name, **versioned)

    def uri():
        return record_in(bucket.records, "a b").file.location.uri

    for _ in range(2):
        version = bucket.put("a b", b"text")["VersionId"]
        assert on_bucket("scan").code == on_bucket("verify").code == 0
        assert uri() == f"{bucket.url}/a%20b?versionId={version}"
    later = bucket.put("a b", b"edited")["VersionId"]
    assert (on_bucket("scan").code, uri().endswith(version)) == (1, True)
    assert on_bucket("accept", "--reason", "an edit", at="a b").code == 0
    assert uri().endswith(later)
    assert on_bucket("show", at="a b").json["version_id"] == later
    assert later in on_bucket("show", at="a b", as_json=False).out


def test_moves_losses_and_their_cures(scanned, on_bucket):
    iri = record_in(scanned.records, "a.txt").file.iri
    scanned.put("moved/a.txt", b"The text of a.txt\n")
    scanned.remove("a.txt"), scanned.remove("box/b.txt")
    assert on_bucket("scan").states == {"moved/a.txt": "moved", "box/b.txt": "missing"}
    assert record_in(scanned.records, "moved/a.txt").file.iri == iri
    assert on_bucket("forget", "--reason", "a draft", at="box/b.txt").code == 0
    assert on_bucket("reindex").code == on_bucket("scan").code == on_bucket("status").code == 0
    assert on_bucket("status").counts == {"ok": 2}


def test_commands_that_read_or_amend_records(scanned, on_bucket, cli):
    def said(*command, at=""):
        found = on_bucket(*command, at=at, as_json=False)
        assert found.code == 0, found.err
        return found.out

    where = f"{scanned.url}/box/b.txt"
    for kind in ("turtle", "premis-xml", "csv", "droid-csv"):
        assert where in said("export", "--format", kind)
    assert where in said("query", "SELECT ?v { ?l a premis:StorageLocation ; rdf:value ?v }")
    assert where in said("show", at="box/b.txt")
    assert scanned.url in said("report")
    assert "can be listed" in cli("doctor", scanned.url).out
    said("event", "--type", "replication", at="a.txt")
    said("identify", "--puid", "x-fmt/18", "--reason", "it is a table", at="a.txt")
    said("annotate", "--profile", CHECKOUT / "docs/example-profile.toml")
    assert "x-fmt/18" in said("show", at="a.txt")
    assert cli("validate", scanned.records).code == on_bucket("verify").code == 0
    assert not any(each.stat().st_mode & 0o077 for each in scanned.records.rglob("*.ttl"))


def test_records_are_moved_and_removed(scanned, cli, tmp_path):
    assert cli("relocate", scanned.url, "--beside").code == 2
    assert cli("relocate", scanned.url, "--to", tmp_path / "new").code == 0
    scanned.proxy.reset()
    assert cli("scan", scanned.url, "--json").counts == {"ok": 3}
    assert sidecar(tmp_path / "new/box/b.txt").exists()
    assert cli("remove-records", scanned.url, "--yes").code == 0
    assert (list((tmp_path / "new").iterdir()), scanned.proxy.downloads) == ([], [])


def test_what_cannot_be_done_with_a_bucket_is_refused(scanned, cli, root, scan, tmp_path):
    put(root / "a.txt"), scan()
    url, records = scanned.url, scanned.records
    for words, command in {
        "give --sidecar-dir": ["scan", "s3://other/archive"],
        "give --sidecar-dir DIR": ["scan", "s3://other", "--state-dir", tmp_path / "new"],
        "must be a folder on a disk": ["scan", root, "--sidecar-dir", url],
        "names no bucket": ["scan", "s3:///archive", "--sidecar-dir", tmp_path / "new"],
        "no object at or below": ["scan", f"{url}x", "--sidecar-dir", tmp_path / "new"],
        "there is no file or folder": ["verify", f"{url}/typo"],
        f"are those of {url}": ["scan", root, "--sidecar-dir", records],
        f"are those of {root}": ["scan", url, "--state-dir", root / ".premisagent"],
        "upload a good copy": ["repair", url, "--from", root],
        "there is no replica": ["repair", root, "--from", f"{url}x"],
        "import on a disk": ["import", f"{url}/sums.md5"],
        "validate its --sidecar-dir": ["validate", url],
        "a bucket is only read": ["export", url, "--format", "turtle", "-o", f"{url}/all.ttl"],
    }.items():
        found = cli(*command)
        assert (found.code, words in found.err) == (2, True), found.err
    assert not (tmp_path / "new").exists()


def test_bag_in_a_bucket_is_held_to_its_manifest(root, bucket, on_bucket):
    make_bag(root / "bag", "a.txt", "b.txt")
    flip(root / "bag/data/a.txt")
    bucket.upload(root)
    assert on_bucket("scan").states == {"bag/data/a.txt": "corrupt"}


@pytest.mark.parametrize("below", ["", "one of several"])
@pytest.mark.parametrize("command", ["scan", "verify"])
def test_files_that_a_bag_lost_on_the_way_are_missing(
    root, scan, bucket, on_bucket, below, command
):
    bag = make_bag(root / below / "bag", "a.txt", "b.txt", "deep/er/c.txt")
    scan(at=root / below)
    iri = record_in(root / below / ".premisagent/sidecars", "bag/data/a.txt").file.iri
    (bag / "data/b.txt").unlink(), shutil.rmtree(bag / "data/deep")
    bucket.upload(root)
    lost = [str((bag / "data" / name).relative_to(root)) for name in ("b.txt", "deep/er/c.txt")]
    planned = on_bucket(command, "--dry-run").json["downloads"]["objects"]
    assert (planned, bucket.proxy.downloads) == (5, [])
    assert on_bucket(command).states == on_bucket("status").states == dict.fromkeys(lost, "missing")
    assert record_in(bucket.records / below, "bag/data/a.txt").file.iri == iri
    for path in lost:
        assert on_bucket("forget", "--reason", "lost", at=path).code == 0
    on_bucket("scan")
    assert (on_bucket("scan").code, bucket.proxy.downloads) == (0, [])


@pytest.mark.parametrize("command", ["scan", "verify"])
def test_sidecar_that_is_uploaded_after_a_scan_still_counts(root, scan, bucket, on_bucket, command):
    files = [put(root / "bad.txt"), put(root / "good.txt")]
    scan()
    good = files[0].read_bytes()
    flip(files[0])
    for file in files:
        bucket.put(file.name, file.read_bytes())
    assert on_bucket("scan").counts == {"new": 2}
    for file in files:
        bucket.put(sidecar(file).name, sidecar(file).read_bytes())
    planned = on_bucket("scan", "--dry-run").json["downloads"]["objects"]
    assert (planned, bucket.proxy.downloads) == (2, [])
    found = on_bucket(command)
    assert found.states == {"bad.txt": "corrupt"}
    assert "(from bad.txt.premis.ttl)" in found.detail("bad.txt")
    bucket.put("bad.txt", good)
    advice = on_bucket("scan", as_json=False).out
    assert f"premisagent accept {bucket.url}/bad.txt --force" in advice
    assert on_bucket("accept", "--force", "--reason", "sent again", at="bad.txt").code == 0
    on_bucket("scan")
    assert (on_bucket("scan").code, bucket.proxy.downloads) == (0, [])


def test_move_is_followed_although_the_sidecar_came_late(root, scan, bucket, on_bucket):
    bucket.put("box/a.txt", put(root / "box/a.txt").read_bytes())
    on_bucket("scan"), scan(), bucket.upload(root), on_bucket("scan")
    iri = record_in(bucket.records, "box/a.txt").file.iri
    (root / "box").rename(root / "crate"), scan()
    bucket.remove("box/a.txt"), bucket.remove("box/a.txt.premis.ttl"), bucket.upload(root)
    assert on_bucket("scan").states == {"crate/a.txt": "moved"}
    assert record_in(bucket.records, "crate/a.txt").file.iri == iri
    assert (on_bucket("scan").code, bucket.proxy.downloads) == (0, [])


@pytest.mark.parametrize("lost", [["bagit.txt", "manifest-sha256.txt"], ["*.txt", "data/*"]])
def test_bag_that_no_longer_looks_like_one_is_missed(root, scan, bucket, on_bucket, lost):
    bag = make_bag(root / "box/bag", "a.txt")
    put(root / "other"), scan()
    files = [file for pattern in lost for file in bag.glob(pattern)]
    for file in files:
        file.unlink()
    bucket.upload(root)
    assert on_bucket("verify").states == {str(each.relative_to(root)): "missing" for each in files}


def test_scan_of_a_part_finds_what_a_bag_in_it_lost(root, scan, scanned, on_bucket):
    bag = make_bag(root / "box/bag", "a.txt", "b.txt")
    scan(), (bag / "data/b.txt").unlink(), scanned.upload(root)
    assert on_bucket("scan", at="box/bag/data").states == {"box/bag/data/b.txt": "missing"}


@pytest.mark.parametrize(("of", "folder"), [("bucket", "box"), ("bucket", "new"), ("disk", "box")])
def test_sidecar_folder_in_another_collection_is_refused(root, cli, scan, bucket, of, folder):
    put(root / "box/a.txt"), scan()
    bucket.upload(root)
    copy = f"{bucket.url}/box" if of == "bucket" else put(root.parent / "copy/a.txt").parent
    before = snapshot(root)
    refused = cli("scan", copy, "--sidecar-dir", root / folder)
    assert (refused.code, snapshot(root)) == (2, before)
    assert "part of another collection" in refused.err


def test_report_advises_an_upload_in_place_of_repair(scanned, on_bucket, tmp_path):
    scanned.put("a.txt", b"other"), scanned.remove("box/b.txt"), on_bucket("scan")
    on_bucket("report", "--output", tmp_path / "report.html", as_json=False)
    page = (tmp_path / "report.html").read_text()
    assert (page.count("uploaded it from a good copy"), page.count("premisagent repair")) == (2, 0)


def test_doctor_tries_a_bucket_that_has_no_sidecar_folder_yet(bucket, cli):
    checks = {each["subject"]: each for each in cli("doctor", bucket.url, "--json").json["checks"]}
    assert checks["bucket"]["found"] == "it can be listed"
    assert "--sidecar-dir" in checks[bucket.url]["found"]


def test_watcher_polls_a_configured_bucket(scanned, watch, cli, tmp_path):
    table = f'[[collection]]\npath = "{scanned.url}/"\nsidecar-dir = "records"\n'
    config = put(tmp_path / "c.toml", f'{table}poll = "0.3s"\nsettle = "0s"\n'.encode())
    assert scanned.url in cli("config", "check", config).out
    watcher = watch("--config", config).says("watching")
    scanned.put("box/new.txt", b"new"), scanned.remove("a.txt")
    until(sidecar(scanned.records / "box/new.txt").exists)
    assert watcher.says("missing").stop() == 0
    assert cli("status", "--config", config, "--json").states == {"a.txt": "missing"}
