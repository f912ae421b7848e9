"""What a release of format 1 wrote opens whole. The archive beside this file is never remade."""

import shutil
import subprocess
from pathlib import Path

import pytest
from rdflib import DCTERMS, PROV, RDF, Graph

from tests.support.graphs import EBUCORE, LOCAL, PREMIS

# What a move to another folder, and one more check, rightly change.
RENEWED = {EBUCORE.dateModified, PROV.startedAtTime, PROV.endedAtTime, LOCAL.checkCount}


@pytest.fixture
def old(tmp_path):
    subprocess.run(
        ["tar", "-xJf", Path(__file__).with_name("format1.tar.xz"), "-C", tmp_path], check=True
    )
    return tmp_path


def lasting(root):
    graph = Graph()
    for sidecar in root.rglob("*.premis.ttl"):
        graph.parse(sidecar, format="turtle")
    places = set(graph.subjects(RDF.type, PREMIS.StorageLocation))
    return {
        (s, p, o)
        for s, p, o in graph
        if p not in RENEWED and not (s in places and p in (RDF.value, DCTERMS.identifier))
    }


@pytest.mark.parametrize("lost", ["nothing", "the sidecars", "the catalog"])
def test_records_and_configuration_open_whole(old, cli, lost):
    root = old / "archive"
    before = lasting(root)
    if lost == "the catalog":
        shutil.rmtree(root / ".premisagent")
    for sidecar in root.rglob("*.premis.ttl") if lost == "the sidecars" else ():
        if sidecar.name != "forgotten.txt.premis.ttl":
            sidecar.unlink()
    result = cli(
        "verify",
        "--config",
        old / "config.toml",
        "--older-than",
        0,
        "--trust",
        old / "key.pub",
        "--json",
    )
    assert result.counts == {"ok": 9} | ({} if lost == "the catalog" else {"missing": 1})
    assert before <= lasting(root)


def test_settings_plan_and_profile_claims_are_remembered(old, cli):
    root = old / "archive"
    (root / "new.tmp").touch(), (root / "new.txt").touch()
    assert cli("scan", root, "--json").counts["new"] == 1
    assert len(cli("show", root / "new.txt", "--json").json["digests"]) == 2
    assert cli("show", root / "letter.pdf", "--json").json["formats"][0]["risks"] == ["Low"]
    again = cli("annotate", root / "letter.pdf", "--profile", old / "profile.toml", "--json")
    assert again.json["annotated"] == []
