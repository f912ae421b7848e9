"""What a scan records, and what it tells on later runs."""

import csv
import hashlib
import os
import re
import shutil
import subprocess
import sys
import zlib

import pytest
from rdflib import DCTERMS, PROV, RDF, RDFS, SKOS, BNode, Graph, Literal, URIRef

from tests.support import samples
from tests.support.files import edit, flip, put, shared, sidecar, snapshot
from tests.support.graphs import EBUCORE, LOC, LOCAL, PREMIS, Described


def test_corpus_passes_the_independent_checker_with_the_expected_puids(corpus, scan):
    assert scan().counts == {"new": 128}
    checker = subprocess.run(
        [sys.executable, shared("check_sidecars.py"), corpus], capture_output=True
    )
    assert checker.stdout == b"128 files, 0 faults\n"
    with shared("corpus-expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            record = Described(corpus / row["path"])
            link = SKOS.closeMatch if "extension only" in row["warning"] else SKOS.exactMatch
            assert record.puids(link) == [row["puid"]] * (row["puid"] != "UNKNOWN"), row["path"]
            assert record.outcomes("for") == ["war" if row["warning"] else "suc"], row["path"]


def test_skeletons_get_the_puid_in_their_name(root, scan):
    names = [path.name for path in shared("skeletons").iterdir()]
    for name in names:
        shutil.copyfile(shared("skeletons") / name, root / name)
    assert scan().counts == {"new": len(names)}
    puids = {name: "/".join(re.match(r"((?:x-)?fmt)-(\d+)", name).groups()) for name in names}
    right = sum(f"pronom/{puids[name]}>" in sidecar(root / name).read_text() for name in names)
    assert right / len(names) >= 0.98


def test_sidecar_has_the_shape_of_the_model_record(root, scan):
    def shape(graph):
        return {
            (kind, predicate, getattr(value, "datatype", None))
            for node, kind in graph.subject_objects(RDF.type)
            for predicate, value in graph.predicate_objects(node)
        }

    file = put(root / "a.pdf", samples.pdf())
    scan()
    graph = Described(file).graph
    assert shape(Graph().parse(shared("example.premis.ttl"))) <= shape(graph)
    assert not any(isinstance(node, BNode) for node in graph.all_nodes())


def test_second_scan_reads_and_writes_nothing(root, scan):
    put(root / "a.txt"), put(root / "sub/b.txt")
    scan()
    before = snapshot(root)
    again = scan()
    assert (again.code, again.counts, again.json["bytes_read"]) == (0, {"ok": 2}, 0)
    assert snapshot(root) == before


def test_content_keeps_its_times(root, scan):
    file = put(root / "a.pdf", samples.pdf())
    os.utime(file, (1000, 2000))
    before = file.stat()
    scan()
    after = file.stat()
    assert (after.st_atime, after.st_mtime, after.st_ctime_ns) == (1000, 2000, before.st_ctime_ns)


def test_problems_stay_reported_and_digests_stay_as_recorded(root, scan):
    files = [put(root / name) for name in ("edited", "flipped", "gone", "spoilt", "whole")]
    scan()
    digests = [Described(file).digests for file in files[:3]]
    edit(files[0]), flip(files[1]), files[2].unlink(), sidecar(files[3]).write_text("junk")
    for _ in range(2):
        result = scan()
        assert result.code == 1
        assert result.states == {
            "edited": "changed",
            "flipped": "corrupt",
            "gone": "missing",
            "spoilt": "bad-record",
        }
    assert [Described(file).digests for file in files[:3]] == digests
    assert sidecar(files[3]).read_text() == "junk"


def test_digest_edited_in_a_sidecar_is_a_bad_record_even_if_it_fits_the_file(root, scan):
    file = put(root / "a.txt")
    scan()
    old = Described(file).digests["sha256"]
    edit(file)
    new = hashlib.sha256(file.read_bytes()).hexdigest()
    sidecar(file).write_text(sidecar(file).read_text().replace(old, new))
    result = scan()
    assert result.states == {"a.txt": "bad-record"}
    assert old in result.detail("a.txt")


def test_one_read_feeds_every_algorithm(root, scan):
    data = samples.pdf()
    file = put(root / "a.pdf", data)
    names = "MD5 SHA-1 SHA-256 sha_384 sha512 CRC-32 Adler-32 SHA3-256 sha3_512 BLAKE2b-512"
    result = scan(*(f"--algorithm={name}" for name in names.split()))
    assert result.json["bytes_read"] == len(data)
    record = Described(file)
    hashed = ("md5", "sha1", "sha256", "sha384", "sha512", "sha3-256", "sha3-512", "blake2b")
    assert record.digests == {
        "crc32": f"{zlib.crc32(data):08x}",
        "adler": f"{zlib.adler32(data):08x}",
    } | {name: hashlib.new(name.replace("-", "_"), data).hexdigest() for name in hashed}
    assert (LOCAL["sha3-256"], RDFS.subClassOf, PREMIS.Fixity) in record.graph


def test_added_algorithm_is_recorded_only_for_intact_files(root, scan):
    good, bad = put(root / "good"), put(root / "bad")
    scan()
    flip(bad)
    assert scan("--algorithm", "md5").states == {"bad": "corrupt"}
    assert set(Described(good).digests) == {"md5", "sha256"}
    assert set(Described(bad).digests) == {"sha256"}
    flip(bad)
    assert scan().code == 0
    assert set(Described(bad).digests) == {"md5", "sha256"}


def test_both_engines_have_an_event_and_disagreement_is_a_warning(root, scan):
    agreed = put(root / "a.docx", samples.docx())
    deep = samples.pdf(streams=[bytes(300_000), samples.PDFA_XMP, bytes(300_000)])
    disputed = put(root / "b.pdf", deep)  # fido looks only at the two ends of a file
    no_pdf = put(root / "c.pdf", samples.text())
    scan("--engine", "both")
    record = Described(agreed)
    assert (record.puids(), record.outcomes("for")) == (["fmt/412"], ["suc", "suc"])
    agents = [record.graph.value(e, LOC["eventRelatedAgentRole/exe"]) for e in record.events("for")]
    assert {record.value(RDFS.label, agent) for agent in agents} == {"siegfried", "fido"}
    assert all(".xml" in record.value(PREMIS.note, agent) for agent in agents)
    record = Described(disputed)
    assert record.outcomes("for") == ["war", "war"]
    assert "siegfried says fmt/354; fido says fmt/18" in record.notes("for")
    assert Described(no_pdf).puids() == Described(no_pdf).puids(SKOS.closeMatch) == []


def test_reidentify_redoes_only_what_another_engine_identified(root, scan):
    file = put(root / "a.png", samples.png())
    scan("--engine", "fido")
    iri = Described(file).iri
    assert scan("--engine", "siegfried").json["bytes_read"] == 0
    assert scan("--reidentify").counts == {"ok": 1}
    record = Described(file)
    assert (record.iri, len(record.events("for")), record.puids()) == (iri, 2, ["fmt/11"])
    assert scan("--reidentify").json["bytes_read"] == 0


def test_reidentify_notices_another_signature_release(root, scan):
    file = put(root / "a.png", samples.png())
    scan()
    agent = Described(file).graph.value(None, RDFS.label, Literal("siegfried"))
    old = re.sub(r"_V\d+", "_V90", sidecar(file).read_text()).replace(agent, agent[:-4] + "0000")
    sidecar(file).write_text(old)
    shutil.rmtree(root / ".premisagent")
    scan("--reidentify")
    assert len(Described(file).events("for")) == 2


def test_guesses_are_marked_and_libmagic_fills_gaps(root, scan):
    pytest.importorskip("magic", exc_type=ImportError)
    guessed, unknown = put(root / "a.csv", samples.table()), put(root / "b.pdf", samples.text())
    scan()
    record = Described(guessed)
    assert (record.puids(), record.puids(SKOS.closeMatch)) == ([], ["x-fmt/18"])
    assert record.outcomes("for") == ["war"]
    record = Described(unknown)
    assert record.value(EBUCORE.hasMimeType) == "text/plain"
    assert record.value(RDFS.label, URIRef(record.value(DCTERMS.format))) == "ASCII text"


def test_merged_sidecars_share_formats_and_agents(root, scan):
    files = [put(root / name) for name in ("a.txt", "b.txt")]
    scan()
    merged = Described(files[0]).graph + Described(files[1]).graph
    assert len(set(merged.subjects(RDF.type, DCTERMS.FileFormat))) == 1
    assert len(set(merged.subjects(RDFS.label, Literal("siegfried")))) == 1
    assert len(set(merged.subjects(RDF.type, PREMIS.File))) == 2


def test_draft_dialect_is_written_read_and_remembered(root, scan):
    first = put(root / "a.txt")
    scan("--dialect", "draft")
    second = put(root / "b.txt")
    assert scan().counts == {"new": 1, "ok": 1}
    for file in (first, second):
        predicates = set(Described(file).graph.predicates())
        assert {PREMIS.hasFixity, PREMIS.hasSize, PREMIS.hasOutcome} <= predicates
        assert PREMIS.fixity not in predicates
    events = Described(first).values(PROV.wasUsedBy)
    assert scan("--dialect", "published").json["bytes_read"] == 0
    assert Described(first).digests
    assert Described(first).values(PROV.wasUsedBy) == events


def test_dry_run_writes_nothing(root, scan):
    file = put(root / "a.txt")
    assert scan("--dry-run").counts == {"new": 1}
    assert list(root.iterdir()) == [file]
    scan()
    edit(file), put(root / "b.txt")
    before = snapshot(root, state=True)
    assert scan("--dry-run", "--algorithm", "md5").counts == {"new": 1, "changed": 1}
    assert snapshot(root, state=True) == before


def test_sidecar_is_no_more_readable_than_its_file(root, scan):
    private, public = put(root / "private"), put(root / "public")
    private.chmod(0o600), public.chmod(0o755)
    scan()
    assert [sidecar(file).stat().st_mode & 0o777 for file in (private, public)] == [0o600, 0o644]
    assert (root / ".premisagent").stat().st_mode & 0o077 == 0
    public.chmod(0o640)
    scan()
    assert sidecar(public).stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_ignore_files_as_people_save_them(root, scan, encoding):
    for name in ("a.tmp", "keep.tmp", "cache/b", "sub/c.log", "c.log", "é.bak", ".hidden"):
        put(root / name)
    put(root / ".premisignore", "*.tmp\r\n!keep.tmp\r\ncache/\r\né.bak".encode(encoding))
    put(root / "sub/.premisignore", b"*.log")
    scan()
    described = {str(path.relative_to(root))[:-11] for path in root.rglob("*.premis.ttl")}
    assert described == {"keep.tmp", "c.log", ".hidden"}


def test_exclude_is_remembered_and_does_not_make_records_missing(root, scan):
    put(root / "a.txt"), put(root / "old/b.txt")
    scan()
    put(root / "c.tmp")
    assert scan("--exclude", "*.tmp", "--exclude", "/old").counts == {"ok": 1}
    again = scan()
    assert (again.counts, again.json["excluded"]) == ({"ok": 1}, 2)
    assert "exclude recorded files" in again.err
    assert scan("--exclude", "").counts == {"new": 1, "ok": 2}


def test_a_path_inside_finds_the_root(root, scan):
    put(root / "a/one"), put(root / "ab/two")
    scan()
    put(root / "a/three"), (root / "ab/two").unlink()
    inside = scan(at=root / "a")
    assert (inside.json["root"], inside.counts) == (str(root), {"new": 1, "ok": 1})
    assert scan(at=root / "ab/two").states == {"ab/two": "missing"}
    assert not (root / "a/.premisagent").exists()


def test_engine_sees_an_extension_with_a_space(root, scan):
    file = put(root / "a.qxp report", b"\0\1\2")
    scan()
    assert "fmt/650" in Described(file).notes("for")
