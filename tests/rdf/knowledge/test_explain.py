"""`explain`, and its knowledge base against the published PREMIS documents."""

import csv
import html
import itertools
import re

import pytest
import rdflib
from rdflib.namespace import OWL, RDF, RDFS, SKOS
from rdflib.plugins.sparql import prepareQuery

from premisagent.rdf import vocabulary as v
from premisagent.rdf.knowledge.lookup import explain
from premisagent.rdf.knowledge.terms import Kind, prefixes, terms
from premisagent.rdf.knowledge.units import units
from tests.support.files import CHECKOUT, put, shared

LOC = "http://id.loc.gov/vocabulary/preservation/"
EVERY_CATEGORY = "Intellectual Entity, Representation, File, Bitstream"


@pytest.fixture(scope="module")
def ontology():
    graph = rdflib.Graph().parse(shared("premis/premis3.owl"), format="xml")
    kinds = {OWL.Class: "class", OWL.ObjectProperty: "property", OWL.DatatypeProperty: "property"}
    return {
        str(term): kind
        for owl_kind, kind in kinds.items()
        for term in graph.subjects(RDF.type, owl_kind)
        if term.startswith(v.PREMIS)
    }


@pytest.fixture(scope="module")
def codes():
    with shared("premis/loc-terms.tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {f"{LOC}{row['vocabulary']}/{row['code']}": row for row in rows}


def numbers(text):
    return [unit.number for unit in explain(text).units]


def test_units_are_those_of_the_published_list():
    page = html.unescape(re.sub("<[^>]*>", "", shared("premis/semantic-units.html").read_text()))
    page = re.sub(r"[^\S\n]+", " ", page)
    listed = re.findall(r"(\d[.\d]+)\s+(\w+)\s+\((M|O),\s+(N?R)\)(?:[^\S\n]*\[(.*?)\])?", page)
    assert len(listed) == len(re.findall(r"\([MO],", page))
    assert [
        (u.number, u.name, u.obligation[0].upper(), u.repeatable, ", ".join(u.applies_to))
        for u in units().values()
        if u.ancestors
    ] == [
        (number, name, must, repeats == "R", only or (EVERY_CATEGORY if number[0] == "1" else ""))
        for number, name, must, repeats, only in listed
    ]


def test_every_unit_has_a_short_definition_and_accounts_for_its_rdf():
    for unit in units().values():
        assert re.fullmatch(r"[A-Z].{10,98}\.", unit.definition), unit
        assert unit.constructs or unit.parts or unit.note, unit


def test_constructs_are_graph_patterns_in_current_terms(ontology, codes):
    current = ontology.keys() | {iri for iri, row in codes.items() if row["status"] == "current"}
    for construct in {each for unit in units().values() for each in unit.constructs}:
        prepareQuery(f"ASK {{ {construct} }}", initNs=prefixes())
    used = {terms()[name].iri for unit in units().values() for name in unit.terms}
    assert ontology.keys() <= {iri for iri in used if iri.startswith((v.PREMIS, LOC))} <= current


def test_every_term_of_the_ontology_is_explained(ontology):
    assert {t.iri: t.kind for t in terms().values() if t.iri.startswith(v.PREMIS)} == ontology
    for iri in ontology:
        assert [term.iri for term in explain(iri).terms] == [iri]
    assert [term.name for term in terms().values() if not term.units] == []


def test_every_code_is_explained_with_its_label_and_successors(codes):
    assert {term.iri for term in terms().values() if term.vocabulary} == codes.keys()
    for iri, row in codes.items():
        (term,) = explain(f"{row['vocabulary']}:{row['code']}").terms
        assert (term.iri, term.meaning) == (iri, row["label"])
        assert (term.kind is Kind.DEPRECATED) == (row["status"] == "deprecated")
        assert [terms()[name].iri for name in term.use_instead] == [
            LOC + name.replace(":", "/") for name in row["use_instead"].split()
        ]


def test_every_draft_name_leads_to_the_published_term():
    for draft, published in v.FROM_DRAFT.items():
        assert [term.iri for term in explain(draft).terms] == [published]


def test_every_term_that_a_scan_writes_is_explained_and_credited_to_scan(scan, root):
    put(root / "a.txt")
    assert scan().code == 0
    graph = rdflib.Graph().parse(root / "a.txt.premis.ttl")
    written = {*graph.predicates(), *graph.objects(None, RDF.type)} - {RDF.Property, RDFS.comment}
    assert rdflib.URIRef(v.FIXITY) in written
    for iri in written:
        if not iri.startswith(v.LOCAL):
            found = explain(str(iri))
            assert any("scan" in unit.commands for unit in found.units), iri
            assert not iri.startswith(v.EVENT_TYPE) or "scan" in found.terms[0].commands, iri


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("messageDigest", "1.5.2.2"),
        ("MESSAGEDIGEST", "1.5.2.2"),
        ("1.5.2", "1.5.2"),
        ("1.10", "1.10"),
        ("rights", "4"),
        ("Fixity", "1.5.2"),
        ("premis:fixity", "1.5.2"),
        ("premis:hasFixity", "1.5.2"),
        ("storedAt", "1.7"),
        ("dct:format", "1.5.4"),
        ("dcterms:format", "1.5.4"),
        ("crypHashFunc:md5", "1.5.2.1"),
        ("SHA-256", "1.5.2.1"),
        ("<http://www.loc.gov/premis/rdf/v3/size>", "1.5.3"),
        ("https://id.loc.gov/vocabulary/preservation/eventOutcome/suc", "2.5.1"),
        ("urn:x-premisagent:unit:3.2", "3.2"),
        ("linkingAgentRole", "2.6.3 4.1.9.3"),
        ("startDate", "4.1.3.6.1 4.1.4.4.1 4.1.5.6.1 4.1.6.3.1 4.1.7.3.1 4.1.7.4.1"),
    ],
)
def test_each_way_to_name_a_unit_finds_it(text, expected):
    assert numbers(text) == expected.split()


def test_letter_case_tells_a_class_from_a_property():
    assert [term.kind for term in explain("premis:Fixity").terms] == ["class"]
    assert [term.kind for term in explain("premis:fixity").terms] == ["property"]
    assert [term.kind for term in explain("PREMIS:FIXITY").terms] == ["class", "property"]


def test_a_unit_is_printed_as_the_manual_shows(cli):
    told = cli("explain", "messageDigest")
    assert told.code == 0
    manual = (CHECKOUT / "docs/semantic-units.md").read_text()
    assert f"$ premisagent explain messageDigest\n{told.out}```" in manual


def test_a_code_is_printed_with_its_label_and_unit(cli):
    told = cli("explain", "evType:mes").out
    assert "message digest calculation" in told
    assert re.findall(r"(?m)^\d.*", told) == ["2.2 eventType"]
    assert re.search("Recorded by: +event\n", cli("explain", "migration").out)
    assert re.search("Use instead: +evType:mig", cli("explain", "actionsGranted:mig").out)


def test_a_unit_that_nothing_writes_says_so(cli):
    assert re.search("Written by: +none", cli("explain", "inhibitorKey").out)


def test_json_holds_the_term_and_its_units(cli):
    told = cli("explain", "premis:hasMedium", "--json").json
    assert [term["name"] for term in told["terms"]] == ["premis:medium"]
    (unit,) = told["units"]
    assert (unit["number"], unit["obligation"], unit["repeatable"]) == ("1.7.2", "optional", False)
    assert [each["name"] for each in unit["ancestors"]] == ["Object", "storage"]
    assert unit["values"]["storMedium:mag"] == "magnetic tape"
    assert unit["commands"] == ["annotate"]


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["mesageDigest"], "did you mean messageDigest"),
        (["premis:fixty"], "did you mean premis:Fixity or premis:fixity?"),
        (["evType:migration"], "did you mean evType:mig"),
        (["relSubType:cot"], "did you mean relSubType:cmt?"),
        (["1.5.2.9"], "did you mean 1.5.2 fixity or 1.5.2.1"),
        (["digest"], "or messageDigest or"),
        (["checksum"], "did you mean messageDigest?"),
        (["7"], "4 Rights"),
        (["pa:pageCount"], "each sidecar"),
        (["zzzzzz"], "give a name"),
        ([""], "give a name"),
        ([], "give a TERM"),
        (["--skos", "fixity"], "no TERM"),
        (["--skos", "--json"], "no --json"),
    ],
)
def test_wrong_usage_exits_2_with_the_cure(cli, arguments, cure):
    told = cli("explain", *arguments)
    assert (told.code, told.out) == (2, "")
    assert cure in told.err


def test_skos_has_one_concept_for_each_unit_in_its_place(cli):
    graph = rdflib.Graph().parse(data=cli("explain", "--skos").out, format="turtle")
    (scheme,) = graph.subjects(RDF.type, SKOS.ConceptScheme)
    concepts = {
        str(graph.value(c, SKOS.notation)): c for c in graph.subjects(RDF.type, SKOS.Concept)
    }
    assert concepts.keys() == units().keys()
    for number, concept in concepts.items():
        assert str(concept) == f"urn:x-premisagent:unit:{number}"
        assert str(graph.value(concept, SKOS.prefLabel)) == units()[number].name
        assert str(graph.value(concept, SKOS.definition)) == units()[number].definition
        assert graph.value(concept, SKOS.inScheme) == scheme
        assert graph.value(concept, SKOS.broader) == concepts.get(number.rpartition(".")[0])
    downward = set(graph.subject_objects(SKOS.narrower))
    assert downward == {(above, below) for below, above in graph.subject_objects(SKOS.broader)}
    assert set(graph.objects(scheme, SKOS.hasTopConcept)) == {concepts[each] for each in "1234"}
    assert (concepts["1.5.2"], RDFS.seeAlso, rdflib.URIRef(v.FIXITY)) in graph
    assert (rdflib.URIRef(v.FIXITY), RDFS.isDefinedBy, concepts["1.5.2"]) in graph
    assert (concepts["2.2"], RDFS.seeAlso, rdflib.URIRef(LOC + "eventType")) in graph


def test_a_container_is_written_by_whatever_writes_its_parts():
    for unit in units().values():
        assert {command for part in unit.parts for command in part.commands} <= {*unit.commands}


def table_rows(unit):
    """Yield a unit's row, then the rows of those parts that are not written as it is."""
    everything = "all that record events"
    commands = everything if unit.commands == units()["2"].commands else ", ".join(unit.commands)
    if unit.ancestors:
        yield f"| {unit.number} | {unit.name} | {commands or 'none'} |"
    for part in unit.parts:
        below = [u for u in units().values() if f"{u.number}.".startswith(f"{part.number}.")]
        if len(part.ancestors) == 1 or any(u.commands != unit.commands for u in below):
            yield from table_rows(part)


def test_the_manual_has_the_table_from_unit_to_command():
    manual = (CHECKOUT / "docs/semantic-units.md").read_text()
    expected = itertools.chain.from_iterable(table_rows(units()[entity]) for entity in "1234")
    assert re.findall(r"(?m)^\| \d\.\d.*", manual) == list(expected)
    assert ", ".join(f"`{name}`" for name in units()["2"].commands) in " ".join(manual.split())
