"""Profiles, and events by other tools."""

import shutil
import subprocess
from unicodedata import normalize

import pytest
from rdflib import DCTERMS, FOAF, PROV, RDF, RDFS, Literal, URIRef

from tests.support.commands import COMMAND, environment, spawn
from tests.support.files import CHECKOUT, edit, put, sidecar, snapshot, until
from tests.support.graphs import LOC, PREMIS, Described

EXAMPLE = CHECKOUT / "docs/example-profile.toml"
FOLLOWS = URIRef("http://www.europeana.eu/schemas/edm/isNextInSequence")
LINK = {code: LOC[f"relationshipSubType/{code}"] for code in ("isp", "rep", "hss", "iso")}
BOOKS = """
[[rule]]
path = "masters/"
group = { title = "Book" }
[[rule]]
path = "access/"
derived-from = "masters/{stem}.tif"
group = { title = "Book", representation = "access" }
"""


@pytest.fixture
def annotate(root, cli, tmp_path):
    def run(text, *flags, encoding="utf-8"):
        profile = put(tmp_path / "profile.toml", text.encode(encoding))
        return cli("annotate", root, "--profile", profile, "--json", *flags)

    return run


@pytest.fixture
def testdata(root):
    ignore = shutil.ignore_patterns("*.premis*")
    return shutil.copytree(CHECKOUT / "testdata", root, dirs_exist_ok=True, ignore=ignore)


@pytest.mark.parametrize("dialect", ["published", "draft"])
def test_applying_twice_changes_nothing(testdata, scan, verify, annotate, dialect):
    scan("--dialect", dialect)
    first = annotate(EXAMPLE.read_text())
    assert (len(first.json["annotated"]), first.err) == (7, "")
    verify()
    before = snapshot(testdata)
    assert (
        annotate(EXAMPLE.read_text().replace("\n", "\r\n"), encoding="utf-16").json["annotated"]
        == []
    )
    assert snapshot(testdata) == before


def test_rules_select_and_new_events_name_the_implementer(testdata, cli, scan, verify, annotate):
    scan(), annotate(EXAMPLE.read_text()), verify()
    master, letter = Described(testdata / "box1/photograph.tif"), Described(testdata / "letter.pdf")
    assert (len(master.values(DCTERMS.rights)), len(letter.values(DCTERMS.rights))) == (5, 3)
    assert "MS12/letter.pdf" in letter.values(DCTERMS.identifier)
    assert len(master.values(PROV.generated, master.events("poa")[0])) == 2
    named = [
        letter.graph.value(letter.events(c)[0], LOC["eventRelatedAgentRole/imp"])
        for c in ("mes", "fix")
    ]
    assert (named[0], letter.value(FOAF.name, named[1])) == (None, "Example Library")
    shown = cli("show", testdata / "box1/photograph.tif").out
    for words in (
        "ark:/12345/",
        "Three copies",
        "until 2031-06-19",
        "Image viewer",
        "hard disk",
    ):
        assert words in shown


def test_profile_in_the_manual_says_what_the_manual_does(root, cli, scan, annotate):
    file = put(root / "box1/a")
    manual = (CHECKOUT / "docs/profiles.md").read_text()
    scan(), annotate(manual.partition("```toml\n")[2].partition("```")[0])
    shown = cli("show", file).out
    assert ("prohibits dissemination until 2031-06-19" in shown, "MS12/box1/a" in shown) == (
        True,
        True,
    )


def test_edited_profile_replaces_only_its_own_statements(root, scan, annotate):
    file = put(root / "a")
    scan()
    with sidecar(file).open("a") as text:
        text.write(f'<{Described(file).iri}> dct:identifier "by hand", "both" .\n')
    rule = '[[rule]]\nidentifiers = [{{ value = "{}" }}, {{ value = "both" }}]\nmedium = "{}"'
    annotate(rule.format("old", "tape"))
    annotate('name = "other"\n' + rule.format("other's", "tape"))
    annotate(rule.format("new", "LTO-9"))
    record = Described(file)
    assert record.values(DCTERMS.identifier) == ["both", "by hand", "new", "other's"]
    assert len(record.values(PREMIS.medium, record.location)) == 2
    assert "1 withdrawn" in record.notes("mem")
    annotate("rule = []"), annotate('name = "other"\nrule = []')
    assert Described(file).values(DCTERMS.identifier) == ["both", "by hand"]
    assert "profileStatements" not in sidecar(file).read_text()


def test_annotations_survive_a_files_life(testdata, cli, scan, verify, annotate):
    file = testdata / "minutes.txt"
    scan(), annotate(EXAMPLE.read_text())
    cli("event", file, "--type", "vir")
    said = {(p, o) for p in (DCTERMS.rights, DCTERMS.identifier) for o in Described(file).values(p)}
    verify()
    file = file.rename(testdata / "moved.txt")
    scan(), edit(file), cli("accept", file, "--reason", "meant")
    sidecar(file).unlink(), cli("reindex", testdata)
    assert all(value in Described(file).values(predicate) for predicate, value in said)
    assert Described(file).events("vir")
    annotate(EXAMPLE.read_text())
    ark = next(value for _, value in said if value.startswith("ark:"))
    assert Described(file).values(DCTERMS.identifier) == ["MS12/moved.txt", ark]


def test_groups_are_in_natural_order_and_copies_know_their_masters(root, scan, annotate, tmp_path):
    pages = {n: put(root / f"masters/p{n}.tif") for n in (1, 10)}
    scan(), annotate(BOOKS)
    pages[2], copy = put(root / "masters/P2.tif"), put(root / "access/p1.jpg")
    scan("--profile", tmp_path / "profile.toml")
    one, two, ten, copy = (Described(file) for file in (pages[1], pages[2], pages[10], copy))
    assert [each.value(FOLLOWS) for each in (one, two, ten)] == [None, str(one.iri), str(two.iri)]
    assert (copy.value(LINK["hss"]), one.value(LINK["iso"])) == (str(one.iri), str(copy.iri))
    parts = [each.graph.value(each.iri, LINK["isp"]) for each in (one, ten, copy)]
    assert parts[0] == parts[1] != parts[2]
    assert one.value(LINK["rep"], parts[0]) == copy.value(LINK["rep"], parts[2])
    assert annotate(BOOKS).json["annotated"] == []


def test_watcher_annotates_new_files(root, watch):
    watch(root, "--settle", 0.1, "--profile", EXAMPLE).says("scanned")
    until(sidecar(put(root / "a")).exists)
    assert "MS12/a" in Described(root / "a").values(DCTERMS.identifier)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            '[[rule]]\nmedium = "disk"\n[[rule]]\nrigths = "x"',
            "line 4, rule 2: unknown key 'rigths'; did you mean rights?",
        ),
        ('[rights.gift]\nbasis = "lisense"\n[[rule]]\nrights = "gift"', "did you mean license?"),
        ('[rights.gift]\nbasis = "licence"\n[[rule]]\nrights = "gfit"', "did you mean gift?"),
        (
            '[[rule]]\nrights = "http://rightsstatements.org/vocab/InD/1.0/"',
            "not a rights statement",
        ),
        ('rule = []\n[rights.a]\nbasis = "statute"\nend = "01/02/2030"', "not a date"),
        (
            'rule = []\n[rights.a]\nbasis = "statute"\nstart = 2030-01-01\nend = 2029',
            "before it starts",
        ),
        (
            'rule = []\n[rights.a]\nbasis = "statute"\nallows = { acts = "dissemnation" }',
            "dissemination?",
        ),
        (
            'rule = []\n[environments.a]\ntype = "software"\nname = "A"\nruns-on = "a"',
            "depends on itself",
        ),
        ('[[rule]]\nidentifiers = { value = "{steam}" }', "did you mean stem?"),
        ('[[rule]]\npuid = "353"\nmedium = "disk"', "not a PUID"),
        ("[[rule]]\npath = 'a\\b'\nmedium = 'disk'", "/ between folders"),
        ("[[rule]]\npath = '[z-a]'\nmedium = 'disk'", "not a valid pattern"),
        ('implementer = "nobody"', "none is defined"),
        ("", "no [[rule]]"),
    ],
)
def test_wrong_profile_is_refused_before_anything_is_written(root, scan, annotate, text, words):
    put(root / "a")
    scan()
    before = snapshot(root, state=True)
    result = annotate(text)
    assert (result.code, words in result.err) == (2, True), result.err
    assert snapshot(root, state=True) == before


def test_event_by_another_tool_is_history_and_settles_nothing(root, cli, scan):
    file = put(root / "a")
    scan()
    flags = (
        "--outcome",
        "pass",
        "--note",
        'fine """\n',
        "--agent",
        "md5deep",
        "--at",
        "2026-01-02T04:04+01:00",
    )
    assert cli("event", file, "--type", "Fixity_Check", *flags).code == 0
    cli("event", file, "--type", "fixity check", "--outcome", "fail")
    assert scan().counts == {"ok": 1}
    record = Described(file)
    event = record.events("fix")[0]
    assert record.value(PROV.endedAtTime, event) == "2026-01-02T03:04:00+00:00"
    assert record.value(PREMIS.outcomeNote, event) == 'fine """\n'
    assert (
        record.graph.value(event, LOC["eventRelatedAgentRole/exe"]),
        RDFS.label,
        Literal("md5deep"),
    ) in record.graph
    assert "md5deep" in cli("show", file).out
    assert "did you mean virus check?" in cli("event", file, "--type", "virus chek").err


def test_migration_links_a_new_file_with_its_source(root, cli, scan):
    source = put(root / "a.tif")
    scan()
    assert cli("event", put(root / "a.jp2"), "--type", "mig", "--source", source).code == 0
    old, new = Described(source), Described(root / "a.jp2")
    assert (new.value(LINK["hss"]), old.value(LINK["iso"])) == (str(old.iri), str(new.iri))
    assert old.events("mig") == new.events("mig") != []


def test_events_from_parallel_scripts_are_all_kept(root, scan):
    file = put(root / "a")
    scan()
    command = [*COMMAND, "event", file, "--type", "vir", "--quiet"]
    running = [subprocess.Popen(command, env=environment()) for _ in range(6)]
    assert [process.wait() for process in running] == [0] * 6
    assert len(set(Described(file).graph.subjects(RDF.type, LOC["eventType/vir"]))) == 6


def test_withdrawing_a_profile_keeps_what_an_event_recorded(root, cli, scan, annotate):
    master, copy = put(root / "masters/a.tif"), put(root / "access/a.jpg")
    agent = '[agents.a]\ntype = "person"\nname = "Ann"\n[rights.r]\nbasis = "policy"\ncontact = "a"'
    scan(), annotate(f'{agent}{BOOKS}rights = "r"')
    by = ("--agent", "Ann", "--agent-type", "person")
    cli("event", copy, "--type", "migration", "--source", master, *by)
    assert annotate(f'{agent}{BOOKS}rights = "r"').json["annotated"] == []
    annotate("rule = []")
    old, new = Described(master), Described(copy)
    assert (new.value(LINK["hss"]), old.value(LINK["iso"])) == (str(old.iri), str(new.iri))
    assert (new.value(LINK["isp"]), new.value(DCTERMS.rights)) == (None, None)
    assert (None, FOAF.name, Literal("Ann")) in new.graph


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["*.txt", "!x/"], ["1.txt"]),
        (["*.txt", "!./x", "x/y/"], ["1.txt", "x/y/2.txt"]),
        (["x/", "!2.*"], ["x/1.txt"]),
        (["!*.txt"], ["#3"]),
        (["#3"], ["#3"]),
    ],
)
def test_last_pattern_that_matches_decides(root, scan, annotate, patterns, expected):
    for name in ("1.txt", "x/1.txt", "x/y/2.txt", "#3"):
        put(root / name)
    scan()
    assert annotate(f'[[rule]]\npath = {patterns}\nmedium = "disk"').json["annotated"] == expected


@pytest.mark.parametrize("forms", [("NFC", "NFD"), ("NFD", "NFC"), ("NFD", "NFD")])
def test_accents_match_in_either_form(root, scan, annotate, forms):
    master = put(root / normalize(forms[0], "maîtres/é.tif"))
    copy = put(root / normalize(forms[1], "accès/é.jpg"))
    profile = """
        name = "dépôt"
        rights."légal" = { basis = "policy", note = "fermé" }
        rule = { path = "accès/", derived-from = "maîtres/{stem}.tif", rights = "légal" }
    """
    scan()
    assert annotate(normalize("NFD", profile)).err == ""
    old, new = Described(master), Described(copy)
    assert (new.value(LINK["hss"]), old.value(LINK["iso"])) == (str(old.iri), str(new.iri))
    assert annotate(normalize("NFC", profile)).json["annotated"] == []


def test_each_identifier_type_is_a_class_of_its_own(root, cli, scan, annotate):
    labels = ["шифр 1", "номер 1", "call no", "call-no", "Call No.", "call%20no"]
    file = put(root / "a")
    listed = ", ".join(f'{{ type = "{label}", value = "x" }}' for label in labels)
    scan(), annotate(f"[[rule]]\nidentifiers = [{listed}]")
    record = Described(file)
    classes = record.graph.subjects(RDFS.subClassOf, PREMIS.Identifier)
    assert sorted(record.value(RDFS.label, each) for each in classes) == sorted(labels)
    assert cli("validate", root).code == 0


def test_only_the_profile_that_gave_the_implementer_withdraws_it(root, scan, annotate):
    def is_named(name):
        put(root / name), scan()
        return (None, LOC["eventRelatedAgentRole/imp"], None) in Described(root / name).graph

    assert not is_named("first")
    annotate('name = "ours"\nimplementer = "a"\n[agents.a]\ntype = "person"\nname = "Ann"')
    annotate('name = "other"\nrule = []'), annotate("rule = []")
    annotate('name = "ours"\nrule = []', "--dry-run")
    assert is_named("second")
    annotate('name = "ours"\nrule = []')
    assert not is_named("third")


def test_forgotten_file_keeps_only_its_identifiers(root, cli, scan, verify, annotate):
    one, two, three = (put(root / f"{n}.tif") for n in (1, 2, 3))
    profile = '[[rule]]\ngroup = {}\nidentifiers = { value = "{name}" }\nmedium = "disk"'
    scan(), annotate(profile)
    two.unlink(), cli("forget", two, "--reason", "lost")
    assert annotate(profile).json["annotated"] == ["2.tif", "3.tif"]
    assert Described(three).value(FOLLOWS) == str(Described(one).iri)
    assert (Described(two).value(FOLLOWS), Described(two).value(LINK["isp"])) == (None, None)
    assert Described(two).value(DCTERMS.identifier) == "2.tif"
    assert (annotate(profile).json["annotated"], verify().counts) == ([], {"ok": 2})
    annotate("rule = []")
    assert Described(two).value(DCTERMS.identifier) is None


def test_new_file_at_a_forgotten_path_leaves_nothing_to_withdraw(root, cli, scan, annotate):
    file, profile = put(root / "a"), '[[rule]]\nidentifiers = { value = "MS12" }'
    put(root / "b"), scan(), annotate(profile)
    file.unlink(), cli("forget", file, "--reason", "lost")
    put(file, b"another"), scan(), annotate(profile), annotate("rule = []")
    assert "MS12" not in sidecar(file).read_text()


def test_shared_identifier_is_warned_of_and_the_last_medium_wins(root, scan, annotate):
    put(root / "a.jpg"), put(root / "a.tif"), put(root / "b.tif"), scan()
    rule = '[[rule]]\nidentifiers = [{ value = "S/{stem}" }, { value = "all" }]\nmedium = '
    result = annotate(f'{rule}"tape"\n{rule}"disk"')
    (warning,) = result.json["warnings"]
    assert warning.startswith("a.jpg and a.tif both get the identifier S/a;")
    record = Described(root / "b.tif")
    assert record.values(PREMIS.medium, record.location) == [str(LOC["storageMedium/har"])]


def test_accents_match_in_an_ascii_locale(root, scan, tmp_path):
    file = put(root / "é")
    profile = put(tmp_path / "p.toml", 'rule = { path = "é", medium = "disk" }'.encode())
    scan()
    ascii_only = environment(LC_ALL="C", PYTHONUTF8=0, PYTHONCOERCECLOCALE=0)
    assert spawn("annotate", root, "--profile", profile, env=ascii_only).err == ""
    assert "storMedium:har" in sidecar(file).read_text()
