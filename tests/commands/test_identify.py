"""A person's identification, given by command or by hand."""

import shutil

import pytest
from rdflib import DCTERMS, RDFS

from tests.support import samples
from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import LOC, PREMIS, Described

REASON = ("--reason", 'veraPDF says "PDF/A"', "--agent", "A. Archivist")


@pytest.fixture
def pair(root, scan):
    files = put(root / "a.pdf", samples.pdf("a")), put(root / "b.pdf", samples.pdf("b"))
    scan("--no-properties")
    return files


def formats(cli, root):
    rows = cli("query", root, "--named", "formats").out.splitlines()[1:]
    return sorted((row.split()[0], int(row.split()[-2])) for row in rows)


def test_identification_stands_until_it_is_withdrawn(root, cli, scan, pair):
    file, other = pair
    untouched = sidecar(other).read_bytes()
    result = cli("identify", file, "--puid", "fmt/354", *REASON, "--json")
    assert (result.code, result.json["identified"]) == (0, ["a.pdf"])
    record = Described(file)
    event = record.events("for")[-1]
    assert (record.puids(), record.value(PREMIS.note, event)) == (["fmt/354"], REASON[1])
    assert record.value(LOC["eventRelatedAgentRole/aut"], event)
    assert sidecar(other).read_bytes() == untouched
    assert scan("--reidentify").json["bytes_read"] == 0

    shutil.rmtree(root / ".premisagent")
    scan("--reidentify", "--no-properties", "--engine", "both")
    assert formats(cli, root) == [("fmt/18", 1), ("fmt/354", 1)]
    assert "the format stays fmt/354" in Described(file).notes("for")
    assert scan("--reidentify").json["bytes_read"] == 0

    assert cli("identify", file, "--withdraw", *REASON).code == 0
    scan("--reidentify", "--engine", "siegfried")
    assert formats(cli, root) == [("fmt/18", 2)]
    assert event in Described(file).events("for")
    assert cli("identify", file, "--withdraw", *REASON).code == 2
    assert cli("validate", root).code == 0


@pytest.mark.parametrize(
    "puid", [" FMT/11", "info:pronom/fmt/11", "https://www.nationalarchives.gov.uk/PRONOM/fmt/11"]
)
def test_format_is_the_one_that_the_engine_would_give(root, cli, pair, puid):
    image = put(root / "new.png", samples.png())
    assert cli("identify", image, "--puid", "fmt/12", *REASON).code == 0
    cli("identify", image, "--withdraw", *REASON), cli("identify", pair[0], "--puid", puid, *REASON)
    assert Described(pair[0]).values(DCTERMS.format) == Described(image).values(DCTERMS.format)
    assert cli("show", pair[0], "--json").json["mime"] == "image/png"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--puid", "fmt/99999"], "not in the PRONOM release"),
        (["--puid", "application/pdf"], "is no PUID"),
        (["--puid", "fmt/18", "--withdraw"], "either"),
        ([], "either"),
        (["--withdraw"], "no identification by a person"),
    ],
)
def test_wrong_usage_writes_nothing(cli, pair, flags, words):
    before = sidecar(pair[0]).read_bytes()
    result = cli("identify", pair[0], *flags, *REASON)
    assert (result.code, words in result.err, sidecar(pair[0]).read_bytes()) == (2, True, before)


def test_it_is_said_only_of_the_recorded_bytes(cli, pair):
    file, other = pair
    flip(other)
    result = cli("identify", file, other, "--puid", "fmt/354", *REASON)
    assert (result.code, Described(other).puids()) == (1, ["fmt/18"])
    edit(file), cli("accept", file, "--reason", "new")
    assert Described(file).puids() == ["fmt/18"]


LINK = "<http://www.nationalarchives.gov.uk/pronom/fmt/{}>"


@pytest.mark.parametrize(
    ("new", "counts"),
    [
        (LINK.format(354), [("fmt/18", 1), ("fmt/354", 1)]),
        (f"{LINK.format(18)} , {LINK.format(354)}", [("fmt/18", 2), ("fmt/354", 1)]),
    ],
    ids=["replaced", "added"],
)
def test_format_edited_by_hand_stays_and_is_that_files_alone(root, cli, scan, pair, new, counts):
    file, _ = pair
    text = sidecar(file).read_text().replace(LINK.format(18), new + ' ; rdfs:comment "checked"')
    sidecar(file).write_text(text)
    assert (scan().code, formats(cli, root)) == (0, counts)
    settled = sidecar(file).read_bytes()
    sidecar(file).touch(), scan()
    assert sidecar(file).read_bytes() == settled
    scan("--reidentify", "--engine", "both")
    record = Described(file)
    assert formats(cli, root) == counts
    assert record.value(RDFS.comment, record.graph.value(record.iri, DCTERMS.format)) == "checked"
    cli("identify", file, "--withdraw", *REASON)
    assert Described(file).puids() == ["fmt/18"]
