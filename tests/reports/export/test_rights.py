"""Rights reach the files that they were stated for, in RDF and in XML."""

from datetime import date, timedelta

import pytest
from lxml import etree
from rdflib import DCTERMS

from tests.support.files import put, shared, sidecar
from tests.support.graphs import Described

BY = "https://creativecommons.org/licenses/by/4.0/"
STATEMENT = "http://rightsstatements.org/vocab/{}/1.0/"


@pytest.fixture
def annotate(root, cli, scan, tmp_path):
    def run(text):
        put(root / "a"), put(root / "b"), scan()
        profile = put(tmp_path / "profile.toml", text.encode())
        assert cli("annotate", root, "--profile", profile).code == 0

    return run


@pytest.fixture
def statements(root, cli):
    """Return the rights statements of a file, from the XML of the whole collection."""

    def of(name):
        document = etree.fromstring(cli("export", root, "--format", "premis-xml").out.encode())
        etree.XMLSchema(etree.parse(shared("premis/premis-v3-0.xsd"))).assertValid(document)
        file = next(e for e in document if e.findtext("{*}originalName") == name)
        linked = [e.text for e in file.iter("{*}linkingRightsStatementIdentifierValue")]
        return [
            {etree.QName(leaf).localname: leaf.text for leaf in each.iter()}
            for each in document.iter("{*}rightsStatement")
            if each.findtext(".//{*}rightsStatementIdentifierValue") in linked
        ]

    return of


@pytest.mark.parametrize("uri", [BY, STATEMENT.format("InC"), "https://example.org/terms"])
def test_local_rules_stay_with_their_files(root, cli, annotate, statements, uri):
    annotate(f"""
        [rights.closed]
        uri = "{uri}"
        basis = "licence"
        prohibits = {{ acts = "dissemination", end = {date.today() + timedelta(30)} }}
        [rights.open]
        uri = "{uri}"
        basis = "licence"
        [[rule]]
        path = "a"
        rights = "closed"
        [[rule]]
        rights = "open"
    """)
    assert uri in Described(root / "a").values(DCTERMS.rights)
    answer = cli("query", root, "--named", "embargoes", "--format", "json").json
    assert [row["path"]["value"] for row in answer["results"]["bindings"]] == [str(root / "a")]
    (closed,), (free,) = statements("a"), statements("b")
    assert (closed["restriction"], free.get("restriction")) == ("Disallow", None)
    assert uri in closed.values()
    result = cli("validate", root)
    assert (result.code, "warning:" in result.out) == (0, False), result.out


@pytest.mark.parametrize(
    ("code", "more", "expected"),
    [
        ("InC-EDU", "", ("copyrighted", "unknown")),
        ("InC", 'jurisdiction = "GB"\nstart = 2020', ("copyrighted", "GB")),
        ("NoC-NC", "", ("public domain", "unknown")),
        ("NoC-US", "", ("public domain", "US")),
        ("NoC-US", 'jurisdiction = "GB"', ("unknown", "GB")),
        ("NKC", "", ("unknown", "unknown")),
    ],
)
def test_published_statement_gives_the_copyright_status(annotate, statements, code, more, expected):
    annotate(f'[rights.r]\nuri = "{STATEMENT.format(code)}"\n{more}\n[[rule]]\nrights = "r"')
    (found,) = statements("a")
    assert (found["copyrightStatus"], found["copyrightJurisdiction"]) == expected


def test_rights_in_words_are_a_statement(root, scan, statements):
    file = put(root / "a")
    scan()
    with sidecar(file).open("a") as text:
        text.write(f'<{Described(file).iri}> dct:rights "All rights reserved"@en .\n')
    scan()
    assert [each["otherRightsNote"] for each in statements("a")] == ["All rights reserved"]
