"""What a release of format 1 wrote opens whole. The archive beside this file is never remade."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from rdflib import DCTERMS, PROV, RDF, Graph

from premisagent.model.facts import stamp_of
from tests.support.graphs import EBUCORE, LOCAL, PREMIS
from tests.support.totals import assert_totals_equal_a_recount
from tests.support.views import assert_all_views_agree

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
    assert_totals_equal_a_recount(root / ".premisagent/catalog.sqlite")


def test_settings_plan_and_profile_claims_are_remembered(old, cli):
    root = old / "archive"
    (root / "new.tmp").touch(), (root / "new.txt").touch()
    assert cli("scan", root, "--json").counts["new"] == 1
    assert len(cli("show", root / "new.txt", "--json").json["digests"]) == 2
    assert cli("show", root / "letter.pdf", "--json").json["formats"][0]["risks"] == ["Low"]
    again = cli("annotate", root / "letter.pdf", "--profile", old / "profile.toml", "--json")
    assert again.json["annotated"] == []


def test_checks_still_count_where_they_were_made(old, cli, tmp_path):
    """The archive has no inodes or ctimes, so the rows are given those that its files now have."""
    root, limit = old / "archive", ("--stale-after", "1000y")
    catalog = root / ".premisagent/catalog.sqlite"
    with closing(sqlite3.connect(catalog)) as sql, sql:
        for row, folder, name in sql.execute(
            "SELECT id, folder, name FROM files WHERE state = 'ok'"
        ).fetchall():
            stamp = stamp_of(os.stat(os.path.join(os.fsencode(root), folder, name)))
            sql.execute("UPDATE files SET stamp = ?, checked_at = 1.7e9 WHERE id = ?", (stamp, row))
    subprocess.run(["cp", "-a", root, tmp_path / "replica"], check=True)
    before = catalog.read_bytes()
    here, there = (cli("status", at, "--json", *limit) for at in (root, tmp_path / "replica"))
    assert (here.counts, here.json["errors"]) == ({"ok": 9, "missing": 1}, [])
    assert (there.counts, there.json["unchecked"]) == ({"missing": 1}, 9)
    assert_all_views_agree(cli, here, root, *limit)
    assert catalog.read_bytes() == before
    result = cli("verify", root, "--older-than", "1000y", "--json", *limit)
    assert (result.json["not_due"], result.json["bytes_read"]) == (9, 0)
    with closing(sqlite3.connect(catalog)) as sql:
        assert sql.execute("SELECT count(*) FROM files WHERE first_iri != ''").fetchone() == (1,)
