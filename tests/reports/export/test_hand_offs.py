"""What other programs, and `import`, make of an export."""

import csv
import io
import os
import shutil

import pytest
import rdflib
from lxml import etree
from metsrw.plugins import premisrw

from premisagent.rdf import vocabulary as v
from premisagent.rdf.loc_vocabularies import BROADER_ENVIRONMENT_TYPES
from tests.support import samples
from tests.support.files import CHECKOUT, put, shared, sidecar
from tests.support.graphs import EBUCORE, LOC, PREMIS, Described
from tests.support.layouts import hashed, supplied

NAMES = [
    *(
        "a%b",
        "a%25b",
        "a%0Ab",
        "a\nb",
        "a\r\nb",
        "a\rb",
        "a\\b",
        "a/b",
        "=x",
        "'=x",
        "-",
        " ",
        "*s",
    ),
    *(" both ", "\tt", 'q"q', "#c", ";c", "a,b", "x;" + "0" * 32, "a+b", "a b", "a%20b", "\x1b"),
    *("é", "e\u0301", "A B", "file:/x", os.fsdecode(b"\xe9"), os.fsdecode(b"\xe8"), "d\\/..e"),
]
XML = {"p": "http://www.loc.gov/premis/v3"}
PROFILE = CHECKOUT / "docs/example-profile.toml"


@pytest.mark.parametrize(
    "layout", ["sha256sum", "hashdeep", "csv", "droid-csv", "premis-xml", "bagit-manifest"]
)
def test_import_reads_back_every_name(cli, root, scan, tmp_path, layout):
    names = [name for name in NAMES if layout != "hashdeep" or "\n" not in name]
    files = {name: b"file %d" % n for n, name in enumerate(names)}
    for name, data in files.items():
        put(root / name, data)
    copy = shutil.copytree(root, tmp_path / "copy/data")
    scan()
    manifest = tmp_path / "copy/manifest-sha256.txt"
    assert cli("export", root, "--format", layout, "-o", manifest).code == 0
    if layout == "bagit-manifest":
        assert b"  data/a%25b\n" in manifest.read_bytes()
        put(copy.parent / "bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
        result = cli("import", copy.parent, "--json")
        assert (result.code, result.json["listed"]) == (0, len(files))
        return
    assert cli("import", manifest.rename(tmp_path / "list"), "--root", copy).code == 0
    assert supplied(copy) == {n: {("sha256", hashed("sha256", d))} for n, d in files.items()}
    (root / "a\\b").unlink(), (root / "=x").unlink(), (root / "A B").unlink()
    result = cli("import", tmp_path / "list", "--root", root, "--json")
    assert result.code == 1, result.err
    assert result.states == dict.fromkeys(("a\\b", "=x", "A B"), "missing")


def test_metsrw_reads_each_kind_of_entity(cli, root, scan):
    put(root / "box1/a.tif", samples.png()), scan("--profile", PROFILE)
    document = etree.fromstring(cli("export", root, "--format", "premis-xml").out.encode())
    file = premisrw.PREMISObject.fromtree(document.find("p:object", XML))
    assert file.message_digest == hashed("sha256", samples.png())
    assert (file.size, file.format_registry_key) == (str(len(samples.png())), "fmt/11")
    event = premisrw.PREMISEvent.fromtree(document.find("p:event", XML))
    assert (event.event_type, event.event_outcome) == ("message digest calculation", "success")
    assert premisrw.PREMISAgent.fromtree(document.find("p:agent", XML)).agent_name
    assert premisrw.PREMISRights.fromtree(document.find("p:rights", XML)).rights_basis


def test_environment_levels_are_the_vocabularys(cli, root, scan):
    shutil.copytree(CHECKOUT / "testdata", root, dirs_exist_ok=True), scan("--profile", PROFILE)
    document = etree.fromstring(cli("export", root, "--format", "premis-xml").out.encode())
    levels = {tuple(c.text for c in e) for e in document.iterfind(".//p:environmentFunction", XML)}
    assert {("software", "1"), ("operating system", "2")} <= levels
    assert {kind for kind, level in levels if level == "1"} <= {"software", "hardware"}


def test_broader_environment_types_are_as_published():
    rows = csv.DictReader(shared("premis/loc-terms.tsv").read_text().splitlines(), delimiter="\t")
    namespace = v.LOC + "environmentFunctionType/"
    assert {
        namespace + row["code"]: namespace + broader
        for row in rows
        for broader in ("har", "sof")
        if f"environmentFunctionType:{broader}" in row["axioms"]
    } == BROADER_ENVIRONMENT_TYPES


def test_droid_method_is_that_of_the_identification(cli, root, scan):
    put(root / "a.txt"), put(root / "a.png", samples.png())
    shutil.copy(next((CHECKOUT / "testdata").rglob("*.docx")), root / "a.docx")
    scan()
    for name in ("a.txt", "a.png"):
        (root / name).rename(root / f"container name {name}")
    scan()
    rows = csv.DictReader(io.StringIO(cli("export", root, "--format", "droid-csv").out))
    methods = {row["EXT"]: row["METHOD"] for row in rows if row["EXT"]}
    assert methods == {"txt": "Extension", "png": "Signature", "docx": "Container"}


def test_outcomes_are_typed_once_in_old_records_too(cli, root, scan, verify):
    file, typed = put(root / "a.txt"), "evOutcome:suc a premis:OutcomeStatus .\n"
    scan(), cli("event", file, "--type", "ingestion", "--outcome", "success")
    assert sidecar(file).read_text().count(typed) == 1
    sidecar(file).write_text(sidecar(file).read_text().replace("\n" + typed, "")), scan()
    graph = rdflib.Graph().parse(data=cli("export", root, "--format", "turtle").out)
    assert (LOC["eventOutcome/suc"], rdflib.RDF.type, PREMIS.OutcomeStatus) in graph
    verify(), verify(), verify()
    assert sidecar(file).read_text().count(typed) == 1


def test_numbers_have_ebucores_datatypes(root, scan):
    shutil.copy(next((CHECKOUT / "testdata").rglob("*.wav")), root / "a.wav"), scan()
    graph, xsd = Described(root / "a.wav").graph, rdflib.XSD
    for name in ("audioChannelNumber", "bitDepth", "bitRate", "sampleRate"):
        expected = xsd.integer if name == "sampleRate" else xsd.nonNegativeInteger
        assert {each.datatype for each in graph.objects(None, EBUCORE[name])} == {expected}
