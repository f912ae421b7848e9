"""What `show` makes of history, rights and relations."""

import shutil

from tests.support.files import CHECKOUT, edit, put, sidecar
from tests.support.graphs import Described


def section(shown, heading):
    return shown.partition(f"\n{heading}\n")[2].partition("\n\n")[0]


def test_one_history_in_order_across_tools_and_versions(root, cli, scan):
    file = put(root / "a.txt")
    scan("--no-properties")
    found = ("--outcome", "fail", "--agent", "ClamAV", "--note", "x")
    cli("event", file, "--type", "virus check", *found)
    cli("event", file, "--type", "capture", "--at", "2001-02-03")
    edit(file)
    cli("accept", file, "--reason", "redacted")
    cli("event", file, "--type", "replication")
    history = cli("show", file, "--json").json["history"]
    described = ["message digest calculation", "format identification"]
    assert [(each["name"], each["earlier_version"]) for each in history] == [
        *((name, True) for name in ("capture", *described, "virus check", "modification")),
        *((name, False) for name in (*described, "replication")),
    ]
    shown = cli("show", file).out
    assert "virus check: fail (ClamAV)\n      x\n" in section(shown, "History")
    assert (shown.count("History"), "Also on record" in shown) == (1, False)


def test_rights_and_relations_are_plain_lines_with_paths(root, cli, scan):
    shutil.copytree(CHECKOUT / "testdata/box1", root / "box1", ignore=lambda *_: [".premisagent"])
    scan("--profile", CHECKOUT / "docs/example-profile.toml")
    (root / "box1/thumbnail.png").rename(root / "small.png")
    scan()
    shown = cli("show", root / "box1/photograph.tif").out
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert "Source of small.png" in lines
    assert "Part of Papers in box1 (MS12/box1): Preservation masters" in lines
    assert "Rights statute: Legal Deposit Libraries Act 2003, jurisdiction GB" in lines
    assert "prohibits dissemination for Reading room portal from 1991-06-19 until 2031" in shown
    assert shown.count("urn:uuid:") == 1  # its own
    assert "Made from      box1/photograph.tif" in cli("show", root / "small.png").out


def test_what_people_add_is_shown_whatever_its_shape(root, cli, scan):
    file = put(root / "a.txt")
    scan()
    iri = Described(file).iri
    with sidecar(file).open("a") as text:
        text.write(
            f"""<{iri}> dct:rights "Ask first" ;
                dct:subject [ rdf:value "Mills" ; dct:relation _:ring ] ;
                relSubType:hss <urn:uuid:gone> ; prov:wasUsedBy _:undated, _:zoned .
            _:ring dct:relation _:ring .
            _:undated a premis:Event ; dct:description "by hand" .
            _:zoned a evType:tra ; prov:endedAtTime "2001-01-01T00:30:00+01:00"^^xsd:dateTime .
            """
        )
    shown = cli("show", file).out
    history = section(shown, "History").splitlines()
    assert history[0].split() == ["2000-12-31", "23:30:00", "UTC", "transfer"]
    assert history[-1].split() == ["undated", "event"]
    assert "Rights         Ask first" in shown
    assert "urn:uuid:gone, which is not in this collection's catalog" in shown
    assert all(words in section(shown, "Also on record") for words in ("Mills", "by hand"))
