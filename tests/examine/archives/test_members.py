"""The members of archives, and format plans."""

import bz2
import gzip
import hashlib
import lzma

import pytest
from rdflib import RDF, SKOS, Literal

from tests.support import samples
from tests.support.commands import spawn
from tests.support.files import put, shared, sidecar
from tests.support.format_samples import sevenzipped, tarred
from tests.support.graphs import LOC, PREMIS, Described

LINK = {code: LOC[f"relationshipSubType/{code}"] for code in ("hsp", "isp", "cmf", "cmt")}


def member(record, name):
    return record.graph.value(None, PREMIS.originalName, Literal(name), any=False)


@pytest.mark.parametrize("pack", [samples.zipped, tarred, sevenzipped])
def test_members_are_files_linked_both_ways(root, scan, verify, pack):
    members = {"box/a.png": samples.png(), "empty": b"", "b.docx": samples.docx()}
    file = put(root / "delivery", pack(members))
    scan("--archives")
    before = set(Described(file).graph)
    verify()
    record = Described(file)
    assert before < set(record.graph)
    assert len(set(record.graph.subjects(RDF.type, PREMIS.File))) == 4
    for name, data in members.items():
        node = member(record, name)
        assert {(record.iri, LINK["hsp"], node), (node, LINK["isp"], record.iri)} <= before
        assert record.value(PREMIS.size, node) == str(len(data))
        fixity = record.graph.value(node, PREMIS.fixity)
        assert record.value(RDF.value, fixity) == hashlib.sha256(data).hexdigest()
    assert record.puids(node=member(record, "b.docx")) == ["fmt/412"]
    assert record.value(PREMIS.compositionLevel) == "1"


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_nested_archives(root, scan, compress):
    file = put(
        root / "a.tar.x", compress(tarred({"inner.zip": samples.zipped({"a.pdf": samples.pdf()})}))
    )
    scan("--archives")
    record = Described(file)
    layers = [record.iri, *(member(record, name) for name in ("a.tar", "inner.zip", "a.pdf"))]
    assert [record.value(PREMIS.compositionLevel, node) for node in layers] == list("3210")
    assert (layers[0], LINK["cmf"], layers[1]) in record.graph
    assert (layers[1], LINK["cmt"], layers[0]) in record.graph


def test_names_are_never_paths(root, scan, tmp_path):
    names = ["../escaped", str(tmp_path / "absolute"), 'a"""\n\x1b', "\udce9"]
    file = put(root / "a.tar", tarred(dict.fromkeys(names, b"x")))
    scan("--archives")
    assert all(member(Described(file), name.replace("\udce9", "\ufffd")) for name in names)
    assert sorted(tmp_path.iterdir()) == [root]


def nest(depth):
    return samples.zipped({"z.zip": nest(depth - 1)}) if depth else b"core"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: nest(10), "nested deeper"),
        (
            lambda: samples.zipped({"a.xz": lzma.compress(samples.pdf())[:-30]}),
            "a.xz: it ends early",
        ),
        (lambda: samples.zipped(dict.fromkeys(map(str, range(50_001)), "")), "50,000 members"),
        (lambda: gzip.compress(bytes(1 << 24)) * 3, "expands past"),
        (lambda: samples.zipped({"zeros": bytes(50 << 20)}), "expands past"),
        (lambda: tarred({"a": b"x" * 5000, "b": b"y" * 5000})[:8000], "it is cut short"),
        (lambda: samples.zipped({"a": "x" * 99, "b": "y"}).replace(b"a\xab", b"a\xff", 1), "a: "),
    ],
)
def test_limits_and_damage_leave_a_warning_and_a_whole_record(root, faults, make, words):
    file = put(root / "a", make())
    env = faults.in_worker(
        "from premisagent.examine.archives import members; members.FREE_BYTES = 1 << 20"
    )
    assert spawn("scan", root, "--archives", "--no-properties", env=env).code == 0
    record = Described(file)
    assert (record.outcomes("mee"), words in record.notes("mee")) == (["war"], True), record.notes(
        "mee"
    )
    assert record.digests
    assert record.puids()


def test_naras_plan_links_formats_and_says_where_rows_disagree(root, cli, scan):
    file = put(root / "a.pdf", samples.pdf())
    scan()
    result = scan("--format-plan", shared("formats/nara-preservation-plans.csv"))
    assert result.json["bytes_read"] == 0
    links = " ".join(map(str, Described(file).graph.objects(None, SKOS.closeMatch)))
    assert "wikidata.org/entity/Q" in links
    assert "/fdd/fdd000" in links
    assert "Risk" in cli("show", file).out
    assert "Risk" not in sidecar(file).read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_users_own_plan(root, cli, scan, tmp_path, encoding):
    file = put(root / "a.pdf", samples.pdf())
    plan = put(
        tmp_path / "plan.csv",
        "Our plan\r\nRisk;PUID\r\nélevé;FMT/18\r\nlow;fmt/18".encode(encoding),
    )
    assert "disagree" in scan("--format-plan", plan).err
    assert cli("show", file, "--json").json["formats"][0]["risks"] == ["élevé", "low"]
    assert "disagree" in cli("show", file).out
    assert scan("--format-plan", file).code == 2
