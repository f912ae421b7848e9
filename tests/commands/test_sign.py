"""Signatures, and forgeries that only they can show."""

import base64
import hashlib
import shutil
import subprocess

import pytest
from rdflib import PROV, RDF

from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import PREMIS, Described

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl")


@pytest.mark.parametrize("algorithm", ["ed25519", "rsa"])
def test_recorded_rules_check_the_signature_with_openssl_alone(
    root, cli, scan, keys, tmp_path, algorithm
):
    file, (private, _) = put(root / "a"), keys("archive", algorithm)
    scan("--algorithm", "md5")
    assert [cli("sign", root, "--key", private, "--json").json["signed"] for _ in range(2)] == [
        1,
        0,
    ]
    record = Described(file)
    signature = record.graph.value(record.iri, PREMIS.signature)
    assert record.outcomes("dsg") == ["suc"]
    put(tmp_path / "signature.bin", base64.b64decode(record.value(RDF.value, signature)))
    put(tmp_path / "key.der", base64.b64decode(record.value(PREMIS.key, signature)))
    commands = record.value(PREMIS.validationRules, signature).partition("run: ")[2]
    check = ["sh", "-c", commands.replace("FILE", "archive/a")]
    assert subprocess.run(check, cwd=tmp_path).returncode == 0
    flip(file)
    assert subprocess.run(check, cwd=tmp_path).returncode == 1


@pytest.mark.parametrize("dialect", ["published", "draft"])
def test_trust_catches_what_digests_cannot(root, cli, scan, verify, keys, dialect):
    (ours, trusted), (theirs, _) = keys("ours"), keys("theirs")
    files = {name: put(root / name) for name in ("forged", "resigned", "stripped", "whole")}
    scan("--dialect", dialect), cli("sign", root, "--key", ours)
    files["whole"].rename(root / "moved")
    assert verify("--trust", trusted).code == 0
    old = hashlib.sha256(files["forged"].read_bytes()).hexdigest()
    flip(files["forged"])
    new = hashlib.sha256(files["forged"].read_bytes()).hexdigest()
    sidecar(files["forged"]).write_text(sidecar(files["forged"]).read_text().replace(old, new))
    for name in ("resigned", "stripped"):
        edit(files[name]), sidecar(files[name]).unlink()
    shutil.rmtree(root / ".premisagent")
    scan(), cli("sign", files["resigned"], "--key", theirs), put(root / "planted")
    assert verify().code == 0
    result = verify("--trust", trusted)
    assert (result.code, result.counts) == (1, {"ok": 1, "bad-record": 4})
    for name, words in {
        "forged": "does not fit",
        "resigned": "another key",
        "stripped": "no signature",
    }.items():
        assert words in result.detail(name)


def test_failed_signature_check_stands_until_the_next_verify(root, cli, scan, verify, keys):
    file, (private, public) = put(root / "a"), keys("archive")
    scan()
    assert verify("--trust", public).code == 1
    assert (scan().counts, scan().json["bytes_read"]) == ({"bad-record": 1}, 0)
    file.touch()
    assert scan().counts == {"bad-record": 1}
    file.rename(root / "b")
    assert scan().counts == verify("--older-than", "1d").counts == {"bad-record": 1}
    assert cli("status", root).code == 1
    result = verify()
    assert (result.code, scan().code) == (0, 0)
    assert "trusts no key" in result.err
    assert verify("--trust", public).code == 1
    assert cli("sign", root, "--key", private).code == scan().code == 0


def test_damaged_file_is_not_signed_and_wrong_keys_are_refused(root, cli, scan, verify, keys):
    file, (private, public) = put(root / "a"), keys("archive")
    scan(), flip(file)
    assert cli("sign", root, "--key", private).code == 1
    assert Described(file).value(PREMIS.signature) is None
    assert cli("sign", root, "--key", public).code == verify("--trust", private).code == 2
    assert "Ed25519" in cli("sign", root, "--key", keys("other", "ed448")[0]).err


def test_files_left_unsigned_make_the_run_incomplete(root, cli, scan, keys):
    put(root / "a"), scan(), put(root / "b")
    result = cli("sign", root, "--key", keys("archive")[0])
    assert (result.code, result.out) == (3, "Signed 1 file.\n")
    assert "1 file left unsigned" in result.err


@pytest.mark.parametrize("dialect", ["published", "draft"])
def test_copy_keeps_the_signature_and_names_no_absent_event(root, cli, scan, verify, keys, dialect):
    file, (private, public) = put(root / "a"), keys("archive")
    scan("--dialect", dialect), cli("sign", root, "--key", private)
    shutil.copy(file, root / "b"), shutil.copy(sidecar(file), sidecar(root / "b"))
    scan()
    copy = Described(root / "b")
    assert set(copy.graph.objects(None, PROV.wasGeneratedBy)) <= set(copy.graph.subjects())
    assert verify("--trust", public).counts == {"ok": 2}
    lines = cli("export", root, "--format", "ntriples").out.splitlines()
    assert len(lines) == len(set(lines))


def test_failed_signature_is_found_when_not_due_and_outlasts_an_absence(
    root, cli, scan, verify, keys, tmp_path
):
    private, public = keys("archive")
    put(root / "a"), scan(), cli("sign", root, "--key", private)
    unsigned = put(root / "b")
    scan()
    result = verify("--trust", public, "--older-than", "90d")
    assert (result.states, result.json["bytes_read"]) == ({"b": "bad-record"}, 0)
    unsigned.rename(tmp_path / "away"), scan(), (tmp_path / "away").rename(root / "c")
    assert scan().states == {"c": "bad-record"}
    shutil.rmtree(root / ".premisagent")
    assert scan().states == {"c": "bad-record"}
    assert cli("sign", root, "--key", private).code == cli("status", root).code == 0
