"""Each export is accepted by the tools that it is for."""

import csv
import io
import json
import os
import shutil
import subprocess
import time
from datetime import UTC, datetime

import bagit
import pytest
from lxml import etree
from rdflib import Graph
from rdflib.compare import isomorphic

from tests.support import samples
from tests.support.commands import spawn
from tests.support.files import flip, put, shared, sidecar
from tests.support.graphs import PREMIS, Described

ODD = [
    "=1+1",
    "a,b",
    'q"uote',
    "back\\slash",
    "é 100%.txt",
    " space",
    "-",
    "sub/@x",
    "line\nbreak",
    "\udce9",
    "\x1b[0m",
]


@pytest.fixture
def export(root, cli, tmp_path):
    def run(name, *flags, at=root, code=0):
        result = cli("export", at, "--format", name, "-o", tmp_path / "out", *flags)
        assert result.code == code, result.err
        return (tmp_path / "out").read_bytes()

    return run


@pytest.fixture
def odd(root, scan, tmp_path):
    """Odd names, with their records kept apart so that the tree holds nothing else."""

    def make(*without):
        for name in set(ODD) - set(without):
            put(root / name)
        records = ("--sidecar-dir", tmp_path / "records")
        scan(*records)
        return records

    return make


def union(root):
    graph = Graph()
    for each in root.rglob("*.premis.ttl"):
        graph.parse(data=each.read_bytes(), format="turtle")
    return graph


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_rdf_exports_are_the_union_of_the_sidecars(rich, export):
    expected = union(rich())
    for name, syntax in {
        "turtle": "turtle",
        "ntriples": "nt",
        "jsonld": "json-ld",
        "rdfxml": "xml",
    }.items():
        assert isomorphic(Graph().parse(data=export(name), format=syntax), expected), name
    assert export("ntriples").count(b"\n") == len(expected)
    assert json.loads(export("jsonld"))["@context"]["premis"] == str(PREMIS)
    draft = Graph().parse(data=export("turtle", "--dialect", "draft"), format="turtle")
    assert (len(draft), PREMIS.fixity in set(draft.predicates())) == (len(expected), False)


def test_premis_xml_is_valid_and_its_links_resolve(rich, root, scan, export):
    schema = etree.XMLSchema(etree.parse(shared("premis/premis-v3-0.xsd")))
    put(rich() / "\x1b[0m"), scan()
    document = etree.fromstring(export("premis-xml"))
    schema.assertValid(document)

    def texts(name):
        return [element.text for element in document.iter("{*}" + name)]

    for kind in ("Object", "Event", "Agent", "RightsStatement"):
        defined = texts(f"{kind[0].lower()}{kind[1:]}IdentifierValue")
        assert set(defined) >= set(texts(f"linking{kind}IdentifierValue")) != set()
    assert len(texts("agentName")) == len(
        set(texts("agentIdentifierValue")) - {"https://example.org/"}
    )
    assert {"\\u001B[0m", "odd <&>\r\n.zip"} <= set(texts("originalName"))
    assert {"Disallow", "count lteq 3"} <= set(texts("restriction"))
    assert texts("signatureValue")
    assert b"\\u001B" in export("rdfxml")


@pytest.fixture
def by_hand(root, scan):
    def add(said):
        file = put(root / "a")
        scan()
        with sidecar(file).open("a") as text:
            text.write(f"<{Described(file).iri}> {said} .\n")
        assert scan().code == 0

    return add


@pytest.mark.parametrize(
    ("said", "words"),
    [
        ('<http://ex.org/p/1> "x"', "<http://ex.org/p/1>, which does not end in an XML name"),
        ('<http://ex.org/p/> "x"', "<http://ex.org/p/>"),
        ('rdf:li "x"', "reserves"),
        ('<http://www.w3.org/2000/xmlns/a> "x"', "reserves"),
        ('dct:title "x"@ar--rtl', "direction"),
        ("dct:source <<( <urn:a> <urn:b> <urn:c> )>>", "quoted triple"),
    ],
)
def test_what_rdfxml_cannot_hold_is_refused(root, cli, by_hand, export, tmp_path, said, words):
    by_hand(said)
    result = cli("export", root, "--format", "rdfxml", "-o", tmp_path / "out")
    assert (result.code, words in result.err, (tmp_path / "out").exists()) == (2, True, False)
    assert export("turtle")


def test_rdfxml_holds_odd_classes_and_properties(root, by_hand, export):
    by_hand('<http://ex.org/?a&1b> [ a <http://ex.org/1> ] ; <urn:x:é> " ", "]]>"^^<urn:t?a&b>')
    assert isomorphic(Graph().parse(data=export("rdfxml"), format="xml"), union(root))


def test_json_ld_keeps_the_direction_of_text(by_hand, export):
    by_hand('dct:title "x"@ar--rtl')
    assert b'"@direction": "rtl"' in export("jsonld")


def test_sha256sum_accepts_its_list(root, odd, export):
    listing = export("sha256sum", *odd())
    check = ["sha256sum", "--check", "--strict"]
    assert subprocess.run(check, input=listing, cwd=root, capture_output=True).stdout.count(
        b": OK\n"
    ) == len(ODD)


@pytest.mark.skipif(not shutil.which("hashdeep"), reason="no hashdeep")
def test_hashdeep_accepts_its_list(root, odd, export, tmp_path):
    export("hashdeep", *odd(), code=3)
    (root / "line\nbreak").unlink()
    audit = ["hashdeep", "-a", "-k", tmp_path / "out", "-l", "-r", "."]
    assert subprocess.run(audit, cwd=root).returncode == 0


def test_bagit_accepts_its_manifest(root, odd, export, tmp_path):
    without = odd("\udce9", "é 100%.txt")  # that library does not decode RFC 8493's %25
    put(tmp_path / "bag/manifest-sha256.txt", export("bagit-manifest", *without))
    put(tmp_path / "bag/bagit.txt", b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")
    shutil.copytree(root, tmp_path / "bag/data")
    assert bagit.Bag(str(tmp_path / "bag")).validate()


@pytest.mark.parametrize("name", ["sha256sum", "hashdeep", "csv", "droid-csv"])
def test_import_reads_back_what_export_wrote(root, cli, odd, export, tmp_path, name):
    without = ["line\nbreak"] * (name == "hashdeep")
    export(name, *odd(*without))
    copy = shutil.copytree(root, tmp_path / "copy")
    flip(copy / "=1+1")
    result = cli("import", tmp_path / "out", "--root", copy, "--json")
    assert (result.counts, result.json["unlisted"]) == (
        {"new": len(ODD) - len(without) - 1, "corrupt": 1},
        [],
    )


@pytest.mark.parametrize("name", ["csv", "droid-csv"])
def test_tables_hold_no_formula(odd, export, name):
    rows = list(csv.reader(io.StringIO(export(name, *odd()).decode(), newline="")))
    assert len({len(row) for row in rows}) == 1
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    assert any("'=1+1" in row for row in rows)


def test_narrowing(root, scan, verify, export):
    put(root / "a.png", samples.png()), put(root / "sub/b.txt"), put(root / "c.txt")
    scan(), time.sleep(0.01)
    then = datetime.now(UTC).isoformat()
    put(root / "d.txt"), flip(root / "c.txt"), scan(), verify()

    def names(*flags, **where):
        return [line[66:] for line in export("sha256sum", *flags, **where).decode().splitlines()]

    assert names("--puid", "fmt/11") == ["a.png"]
    assert names("--state", "corrupt") == ["c.txt"]
    assert names("--since", then) == ["c.txt", "d.txt"]
    assert names(at=root / "sub") == names(at=root / "sub/b.txt") == ["sub/b.txt"]


def test_output_is_whole_or_as_it_was_and_never_content(root, cli, scan, faults, tmp_path):
    file = put(root / "a")
    scan()
    out = put(tmp_path / "out/list", b"earlier")
    assert cli("export", root, "--format", "md5sum", "-o", out).code == 2
    failing = faults.code("import zstandard; zstandard.ZstdDecompressor = None")
    assert spawn("export", root, "--format", "premis-xml", "-o", out, env=failing).code == 3
    assert (out.read_bytes(), os.listdir(out.parent)) == (b"earlier", ["list"])
    assert cli("export", root, "--format", "csv", "-o", file).code == 2
