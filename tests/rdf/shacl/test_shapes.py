"""Each shape trips on a bad example, good PREMIS passes, and plain pySHACL agrees."""

import csv
import re

import pytest
import rdflib

from premisagent.rdf.shacl.engine import SH
from premisagent.rdf.shacl.findings import shapes_graph
from premisagent.rdf.vocabulary import LABEL, PREMIS, TO_DRAFT
from tests.support.files import shared
from tests.support.shapes import agreed, found_in

LITERALS = """key originalName validationRules rationale outcomeNote note version restriction terms
    citation determinationDate startDate endDate"""
LINKS = """fixity inhibitedBy inhibits storedAt medium signature encoding identifier policy
    relationship dependency purpose characteristic outcome rightsStatus basis governs allows
    prohibits act"""
ANYWHERE = {"identifier", "rationale", "note"}
ADVISORY = {"medium", "relationship", "version", "jurisdiction"}
ADVISORY |= {"determinationDate", "startDate", "endDate"}
PLACED = {*LITERALS.split(), *LINKS.split(), "size", "compositionLevel", "jurisdiction"} - ANYWHERE
ONCE = "originalName encoding characteristic version startDate endDate determinationDate"
DIGITS = {"crypHashFunc:md2": 32, "crypHashFunc:md5": 32, "crypHashFunc:sha1": 40}
DIGITS |= {"crypHashFunc:sha256": 64, "crypHashFunc:sha384": 96, "crypHashFunc:sha512": 128}
DIGITS |= {"crypHashFunc:whirl": 128, "crypHashFunc:tiger": 48, "crypHashFunc:haval": 64}
DIGITS |= {"pa:sha224": 56, "pa:sha3-256": 64, "pa:sha3-512": 128, "pa:blake2b": 128}
DIGITS |= {"pa:blake3": 64, "pa:blake2b-256": 64, "pa:blake2s": 64, "pa:sha512-256": 64}
DIGITS |= {"pa:sha3-384": 96, "pa:sha3-224": 56, "pa:sha512-224": 56}
DIGITS |= {"pa:xxh128": 32, "pa:xxh3": 16, "pa:xxh64": 16, "pa:xxh32": 8}


def kebab(name):
    return re.sub("[A-Z]", lambda match: "-" + match[0].lower(), name)


VIOLATIONS = {
    "no-premis": 'dct:title "Minutes"',
    "unknown-term": "a premis:Licence",
    "class-as-property": "premis:Fixity :x",
    "property-as-class": "a premis:fixity",
    "file-only": "a objectCategory:fil, envFuncType:ops",
    "representation-only": "a premis:Representation, premis:Bitstream",
    "bitstream-only": "a premis:Bitstream, premis:IntellectualEntity",
    "object-only": "a premis:File, evType:ing",
    "person-only": "a premis:Person, agType:org",
    "organization-only": "a premis:Organization, premis:SoftwareAgent",
    "software-only": "a premis:SoftwareAgent, premis:HardwareAgent",
    "copyright-only": "a premis:Copyright, premis:License",
    "license-only": "a premis:License, rightsBasis:sta",
    "statute-only": "a premis:Statute, premis:InstitutionalPolicy",
    "digest-missing": "a [ rdfs:subClassOf crypHashFunc:md5 ]",
    "digest-value": 'a premis:Fixity ; rdf:value "ab", "cd"',
    "digest-checksum": 'a crypHashFunc:crc32 ; rdf:value "123456789abc"',
    "algorithm-repeated": "a crypHashFunc:md5, crypHashFunc:md2",
    "size-number": "premis:hasSize -1",
    "size-repeated": "premis:size 1 ; premis:hasSize 2",
    "composition-level-number": "premis:compositionLevel 0.5",
    "composition-level-repeated": "premis:compositionLevel 0, 1",
    "event-time-form": 'a evType:ing ; prov:endedAtTime "2020-13-01"',
    "signature-value": "a sigMethod:rsa",
    **{
        f"digest-{c.split(':')[1]}": f'a {c} ; rdf:value "{"a" * (n - 1)}"'
        for c, n in DIGITS.items()
    },
    **{f"{kebab(p)}-literal": f"premis:{p} :x" for p in LITERALS.split()},
    **{f"{kebab(p)}-object": f'premis:{p} "text"' for p in LINKS.split()},
    **{f"{kebab(p)}-subject": f"a premis:Identifier ; premis:{p} :x" for p in PLACED - ADVISORY},
}
WARNINGS = {
    "deprecated-term": "premis:act acGranted:mig",
    "rights-date-form": 'premis:endDate "when the donor dies"',
    "ends-before-start": 'premis:startDate "2020-01-02" ; premis:endDate "2019-01-02"',
    "event-agent": 'evRelAgRole:imp "Ada"',
    "event-object": "evRelObjRole:sou [ a premis:Person ]",
    "rights-agent": "rightsRelAgRole:gra [ a premis:Rule ]",
    "category-missing": "a premis:Object",
    "format-missing": "a premis:File",
    "format-name-missing": 'a dct:FileFormat ; premis:version "1"',
    "fixity-undescribed": "premis:fixity :elsewhere",
    "algorithm-missing": 'a premis:Fixity ; rdf:value "ab"',
    "inhibitor-type-missing": "a premis:Inhibitor",
    "signature-method-missing": 'a premis:Signature ; rdf:value "ab"',
    "signature-encoding-missing": 'a sigMethod:rsa ; rdf:value "ab"',
    "signature-rules-missing": 'a sigMethod:rsa ; rdf:value "ab"',
    "event-type-missing": "a premis:Event, prov:Activity",
    "event-time-missing": "a evType:vir",
    "identifier-value-missing": "a premis:Identifier",
    "location-value-missing": "a contLocType:smk",
    "environment-name-missing": "a envFuncType:ops",
    "jurisdiction-missing": "a premis:Copyright",
    "citation-missing": "a premis:Statute",
    "act-missing": "a premis:Rule",
    **{f"{kebab(p)}-repeated": f'premis:{p} "2001", "2002"' for p in ONCE.split()},
    **{f"{kebab(p)}-subject": f"a premis:Identifier ; premis:{p} :x" for p in PLACED & ADVISORY},
}
BAD = VIOLATIONS | WARNINGS

GOOD = """
:map a premis:File ; premis:size "77" ; ebucore:hasMimeType "image/tiff" ;
    premis:fixity [ a crypHashFunc:md5 ; rdf:value "1B2M2Y8AsgTpgAmY7PhCfg==" ] ;
    premis:inhibitedBy [ a inhibType:pas ; premis:inhibits evType:prt ] ;
    premis:storedAt [ a premis:StorageLocation ; rdf:value "T17" ; premis:medium storMedium:mag ] ;
    premis:signature [ a premis:Signature, pa:ed25519 ; rdf:value "AA...BB" ;
        premis:encoding sigEncoding:bas ; premis:validationRules "See the manual." ] ;
    premis:identifier [ a pa:ark ; rdf:value "ark:/1/2" ] ;
    presLevRole:req [ a presLevType:blp ] ; relSubType:isp :atlas ;
    premis:policy [ a premis:SignificantProperties ; rdf:value "colour" ] ;
    premis:dependency [ a premis:Dependency ; relSubType:req :viewer ;
        premis:purpose evType:ren ; premis:characteristic envChar:rec ] ;
    premis:rightsStatus [ a copStatus:cpr ; premis:basis :gift ;
        premis:startDate "1999-01-01"^^xsd:date ; premis:endDate "OPEN" ] .
:atlas a premis:Representation ; premis:relationship :undescribed .
:viewer a envFuncType:soa ; rdfs:label "Viewer" ; premis:version "2" .
:gift a premis:RightsBasis ; premis:governs :map ; rightsRelAgRole:gra [ a premis:Person ] ;
    premis:allows [ a premis:Rule ; premis:act evType:dis, evType:rep ] .
<http://rightsstatements.org/vocab/InC/1.0/> a premis:Copyright .
[] a evType:vir ; dct:date "2001" ; premis:outcome evOutcome:suc ; evRelObjRole:sou :map .
pa:ed25519 rdfs:subClassOf premis:Signature . pa:ark rdfs:subClassOf premis:Identifier .
evType:dis a premis:Action . evOutcome:suc a premis:OutcomeStatus .
storMedium:mag a premis:StorageMedium . sigEncoding:bas a premis:SignatureEncoding .
envChar:rec a premis:EnvironmentCharacteristic .
"""


def drafted(turtle):
    return re.sub(
        r"premis:(\w+)",
        lambda match: f"<{TO_DRAFT.get(PREMIS + match[1], PREMIS + match[1])}>",
        turtle,
    )


def test_every_shape_has_a_bad_example():
    named = {name for name, said in shapes_graph().about.items() if SH + "message" in said}
    assert {name.rpartition(":")[2] for name in named} == set(BAD)


@pytest.mark.parametrize("shape", sorted(BAD))
def test_bad_example_trips_its_shape_in_both_dialects(shape):
    expected = (shape, "violation" if shape in VIOLATIONS else "warning")
    for turtle in (BAD[shape], drafted(BAD[shape])):
        assert expected in {(each.shape, each.severity) for each in found_in(f":it {turtle} .")}


def test_plain_pyshacl_agrees_on_every_bad_example():
    together = "".join(f":{shape} {turtle} .\n" for shape, turtle in BAD.items())
    assert {each.shape for each in agreed(together)} == set(BAD) - {"no-premis"}
    assert [each.shape for each in agreed(':it dct:title "Minutes" .')] == ["no-premis"]


@pytest.mark.parametrize("dialect", [str, drafted])
def test_complete_description_has_no_finding(dialect):
    digests = "".join(f'[] a {c} ; rdf:value "{"F" * n}" .' for c, n in DIGITS.items())
    assert agreed(dialect(GOOD + digests)) == []


@pytest.mark.parametrize(
    ("turtle", "shape"),
    [
        (f'a crypHashFunc:sha384 ; rdf:value "{"a" * 64}"', "digest-sha384"),
        (f'a crypHashFunc:md5 ; rdf:value "{"g" * 32}"', "digest-md5"),
        ("premis:fixity [ dct:creator :x ]", "digest-missing"),
        ("premis:outcome evType:mes", "outcome-object"),
        ("premis:storedAt [ a premis:Person ]", "stored-at-object"),
        ("a premis:Representation ; premis:size 5", "size-subject"),
    ],
)
def test_near_miss_is_a_violation(turtle, shape):
    assert [(f.shape, f.severity) for f in found_in(f":it {turtle} .")] == [(shape, "violation")]


@pytest.mark.parametrize(
    ("turtle", "advice"),
    [
        ("a premis:Licence", "premis:License."),
        ("premis:fixty :x", "premis:fixity."),
        ("a premis:Fixty", "premis:Fixity."),
        ("premis:hasSise 1", "premis:size."),
        ("relSubType:cot :x", "relSubType:cmt"),
        ("premis:encoding sigEncoding:base64", "sigEncoding:bas"),
        ("a evType:ingestion", "evType:ing "),
        ("a <https://www.loc.gov/premis/rdf/v3/File>", "is premis:File."),
        ("premis:act acGranted:mig", "use evType:mig"),
    ],
)
def test_wrong_term_comes_with_the_right_one(turtle, advice):
    assert any(advice in each.message for each in found_in(f":it {turtle} ."))


def test_terms_are_those_of_the_ontology_and_the_vocabularies():
    with shared("premis/loc-terms.tsv").open() as table:
        status = {
            f"http://id.loc.gov/vocabulary/preservation/{r['vocabulary']}/{r['code']}": r["status"]
            for r in csv.DictReader(table, delimiter="\t")
        }
    ontology = rdflib.Graph().parse(shared("premis/premis3.owl"), format="xml")
    terms = {*status, *(str(s) for s in ontology.subjects() if str(s).startswith(PREMIS))}
    listed = {name for name, said in shapes_graph().about.items() if LABEL in said}
    assert listed == terms - {PREMIS}
    found = found_in("".join(f":it rdfs:seeAlso <{term}> ." for term in terms))
    deprecated = list(status.values()).count("deprecated")
    assert [each.shape for each in found] == ["deprecated-term"] * deprecated


SLIPS = {
    "premis:Licence": "premis:License",
    "relSubType:cot": "relSubType:cmt",
    "relSubType:cof": "relSubType:cmf",
    "sigMethod:dsa-sha1": "sigMethod:dsa",
    "sigEncoding:base64": "sigEncoding:bas",
    "<JSignPdf> :": "<JSignPdf> ;",
    "<WordPerfect Corporation>": "<WordPerfectCorporation>",
    ". ] .": "] .",
    '"application/pdf" .': '"application/pdf" ;',
    "a premis:Rule\n": "a premis:Rule ;\n",
}


def test_examples_of_the_guidelines_give_no_violation():
    text = re.sub(" +\n", "\n", shared("premis/guidelines-2022.txt").read_text())
    text = re.sub(r"=== page \d+\n.*\n\d+\n|(?<=\s)#.*", "", re.sub(r"\n\s*\n", "\n", text))
    text = re.sub(r"\n1[02] (In|For) .*\n.*", "", text)  # footnotes in mid-example
    for slip, mended in SLIPS.items():
        text = text.replace(slip, mended)
    statement = r"^ *<[^\s>]+> +(?:a|rdf:type|dct:rights) (?s:.*?)\. *\n"
    examples = re.split(r"^Fig\. .*|^.*[Ee]xample.*:$", text, flags=re.MULTILINE)
    examples = ["".join(re.findall(statement, each, re.MULTILINE)) for each in examples]
    examples = list(filter(None, examples))
    assert len(examples) >= 28
    others = "".join(f"@prefix {p}: <urn:{p}:> ." for p in ("my", "bf", "odrl"))
    for example in examples:
        found = found_in(others + re.sub(r'"[^"]*"', lambda m: m[0].replace("\n", " "), example))
        assert [each for each in found if each.severity == "violation"] == [], example
