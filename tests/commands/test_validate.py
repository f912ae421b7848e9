"""What `validate` reads, what it refuses, and how it exits."""

import pytest
import rdflib

from premisagent.commands.validate import check
from premisagent.rdf import syntaxes
from premisagent.rdf.shacl.findings import shapes_text
from tests.support.commands import unprivileged
from tests.support.files import edit, put, sidecar
from tests.support.shapes import PREFIXES, agreed

NEGATIVE = ':é a premis:File ; ebucore:hasMimeType "text/plain" ; premis:size -5 .'
RDF = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
FILE = '<File xmlns="http://www.loc.gov/premis/rdf/v3/" rdf:about="urn:a"/>'


def turtle(path, text):
    return put(path, (PREFIXES + text).encode())


def shapes_of(outcome):
    return [finding["shape"] for finding in outcome.json["findings"]]


@pytest.mark.parametrize("dialect", ["published", "draft"])
def test_own_sidecars_have_no_finding_through_their_life(cli, scan, verify, corpus, dialect):
    changed, lost = put(corpus / "changed.txt"), put(corpus / "lost.txt")
    described = scan("--archives", "--dialect", dialect, "--algorithm", "blake2b").counts["new"]
    edit(changed)
    lost.unlink()
    verify()
    assert cli("accept", changed, "--reason", "edited").code == 0
    assert cli("forget", lost, "--reason", "lost").code == 0
    outcome = cli("validate", corpus, "--json")
    assert (outcome.code, outcome.json["findings"]) == (0, [])
    assert outcome.json["counts"]["documents"] >= described - 1
    assert agreed(sidecar(changed).read_text()) == []


@pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    ("syntax", "suffix"),
    [
        ("turtle", ".ttl"),
        ("nt", ".nt"),
        ("xml", ".rdf"),
        ("json-ld", ".jsonld"),
        ("trig", ".trig"),
        ("nquads", ".nq"),
    ],
)
def test_every_syntax_is_read_by_extension_or_content(cli, root, syntax, suffix, encoding):
    dataset = rdflib.Dataset()
    graph = dataset.graph(rdflib.URIRef("urn:g")).parse(data=PREFIXES + NEGATIVE)
    text = (dataset if syntax in ("trig", "nquads") else graph).serialize(format=syntax)
    for name in ("a" + suffix, "a"):
        path = put(root / name, text.replace("\n", "\r\n").encode(encoding))
        outcome = cli("validate", path, "--json")
        assert (outcome.code, shapes_of(outcome)) == (1, ["size-number"])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.ttl", "<a> <b> ", "not valid Turtle"),
        ("a.ttl", "", "no term of PREMIS"),
        ("a.rdf", RDF + FILE, "not valid RDF/XML"),
        (
            "a.rdf",
            f'<!DOCTYPE r [<!ENTITY e SYSTEM "x.txt">]>{RDF}</rdf:RDF>',
            "nothing is fetched",
        ),
        ("a.rdf", f'<!DOCTYPE r [<!ENTITY e "{"x" * 3000}">]>{RDF}</rdf:RDF>', "limit"),
        ("a.jsonld", '{"@context": "context.jsonld"}', "nothing is fetched"),
        ("a.jsonld", "[" * 300 + "]" * 300, "limit"),
    ],
    ids=range(7),
)
def test_unusable_document_is_a_violation(cli, root, name, text, words):
    outcome = cli("validate", put(root / name, text.encode()))
    assert outcome.code == 1
    assert words in outcome.out


@pytest.mark.parametrize(("module", "limit"), [(check, "LARGEST"), (syntaxes, "MOST_STATEMENTS")])
def test_document_over_a_limit_is_refused(cli, root, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    assert "the limit of 2" in cli("validate", turtle(root / "a.ttl", NEGATIVE)).out


def test_finding_nothing_is_wrong_usage(cli, root):
    for arguments in ([], [root], [put(root / "a.txt")], [root / "absent"]):
        assert cli("validate", *arguments).code == 2


def test_folder_yields_only_what_is_premis(cli, root):
    turtle(root / "deep/er/bad.ttl", NEGATIVE)
    turtle(root / "other.ttl", ':a dct:title "Minutes" .')
    put(root / "mets.xml", b"<mets >http://id.loc.gov/vocabulary/preservation/</mets>")
    outcome = cli("validate", root, root / "deep", "--json")
    assert outcome.json["counts"] == {"documents": 1, "invalid": 1, "violation": 1, "warning": 0}


def test_sidecars_are_found_beside_the_file_and_in_a_mirror(cli, scan, root, tmp_path):
    content, beside = put(root / "box/a.txt"), put(tmp_path / "other/a.txt")
    flags = ["--sidecar-dir", tmp_path / "mirror"]
    scan(*flags)
    scan(at=beside.parent)
    for arguments in ([root, *flags], [content, *flags], [tmp_path / "mirror"], [beside]):
        last = cli("validate", *arguments).out.splitlines()[-1]
        assert last == "1 document checked: 0 violations, 0 warnings."


def test_unreadable_document_makes_the_run_incomplete(root):
    turtle(root / "a.premis.ttl", NEGATIVE).chmod(0)
    assert unprivileged("validate", root).code == 3


def test_warnings_exit_0_and_quiet_leaves_them_out(cli, root):
    path = turtle(root / "a.ttl", ":a a premis:File .")
    assert "warning: format (1.5.4)" in cli("validate", path).out
    outcome = cli("validate", path, "--quiet")
    assert (outcome.code, outcome.out) == (0, "")


def test_values_cannot_control_the_terminal(cli, root):
    outcome = cli("validate", turtle(root / "a.ttl", r':a premis:size "\u001b[2J" .'), "-q")
    assert r'Found "\x1b[2J"' in outcome.out


def test_own_shapes_see_implied_types_and_published_names(cli, root):
    rule = """:noted sh:targetClass premis:Event ; sh:path premis:note ; sh:minCount 1 ;
        sh:message "Say why." ."""
    shapes = turtle(root / "shapes.ttl", rule)
    event = ':e a evType:ing ; dct:date "2020"'
    bad, good = turtle(root / "a.ttl", event + "."), event + '; premis:hasNote "Gift".'
    outcome = cli("validate", bad, "--shapes", shapes)
    assert outcome.code == 1
    assert "Say why. At <http://example.org/e>" in outcome.out
    assert cli("validate", turtle(root / "b.ttl", good), "--shapes", shapes).code == 0


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ('sh:sparql [ sh:select "SELECT $this { SERVICE <urn:x> { ?s ?p ?o } }" ]', "fetched"),
        ('sh:sparql [ sh:select "SELECT $this FROM <urn:x> { ?s ?p ?o }" ]', "fetched"),
        ('sh:sparql [ sh:select "SELEC" ]', "wrong query"),
        ('sh:pattern "("', "cannot be run"),
        ("sh:path", "not valid Turtle"),
    ],
)
def test_unusable_shapes_are_wrong_usage(cli, root, rule, words):
    shapes = turtle(root / "shapes.ttl", f":s a sh:NodeShape ; sh:targetNode :a ; {rule} .")
    outcome = cli("validate", turtle(root / "a.ttl", NEGATIVE), "--shapes", shapes)
    assert outcome.code == 2
    assert words in outcome.err


def test_shapes_are_printed_unchanged(cli):
    assert cli("validate", "--print-shapes").out == shapes_text()


@pytest.mark.parametrize(
    "text",
    [
        '<premis xmlns="http://www.loc.gov/premis/v3"><nonsense/></premis>',
        '<?xml version="1.0"?><!-- x --><p:object xmlns:p="info:lc/xmlns/premis-v2"/>',
        f'<mets xmlns="http://www.loc.gov/METS/">{RDF}{FILE}</rdf:RDF></mets>',
    ],
)
def test_premis_xml_never_seems_to_pass(cli, root, scan, text):
    path = put(root / "record.xml", text.encode("utf-16"))
    for _ in range(2):
        outcome = cli("validate", path, "--quiet")
        assert (outcome.code, "not RDF" in outcome.err, "scan" in outcome.err) == (2, True, False)
        scan()
    assert "record.xml is PREMIS XML or METS" in cli("validate", root).err


def test_it_says_which_document_it_checked(cli, root, scan):
    text, other = put(root / "a.txt"), put(root / "b.json", b"{}")
    scan()
    assert f"{sidecar(text)}, which is only the sidecar of {text}." in cli("validate", text).out
    assert "2 sidecars, not the files" in cli("validate", root).out
    outcome = cli("validate", other, "--json", "--quiet")
    assert outcome.json["checked"] == [str(sidecar(other))]
    assert "was not itself checked" in outcome.err


def test_ontologys_header_is_no_finding_and_hides_none(cli, root):
    header = (
        "@prefix owl: <http://www.w3.org/2002/07/owl#> . premis: a owl:Ontology ; "
        "owl:versionIRI <http://www.loc.gov/premis/rdf/v3/2018/10/12/> ; "
        "owl:priorVersion <http://www.loc.gov/premis/rdf/v1#> ; dct:creator 'x' ; "
        "dct:rights 'x' ; dct:format 'x' ; rdfs:seeAlso premis:about.html, premis:Fil ."
    )
    assert agreed(PREFIXES + header) == []
    assert shapes_of(cli("validate", turtle(root / "a.ttl", header), "--json")) == []
    outcome = cli("validate", turtle(root / "b.ttl", header + " :a a premis:Fil ."), "--json")
    assert shapes_of(outcome) == ["unknown-term"]


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("envFuncType:fix", "another vocabulary there is evType:fix (fixity check)."),
        ("evType:suc", "another vocabulary there is evOutcome:suc (success)."),
        ("premis:sha256", "another vocabulary there is crypHashFunc:sha256"),
        ("evOutcome:migration", "another vocabulary there is evType:mig"),
        ("evType:migration", "the nearest term is evType:mig"),
        ("premis:Fil", "the nearest term is premis:File"),
    ],
)
def test_code_under_the_wrong_vocabulary(cli, root, term, advice):
    assert advice in cli("validate", turtle(root / "a.ttl", f":a a {term} .")).out


def test_each_error_has_a_cause(cli, root):
    put(root / "a")
    said = cli("validate", root, root / "absent", "--json").json
    assert [each["cause"] for each in said["error_causes"]] == ["no-records", "usage"]
    assert len(said["errors"]) == 2
