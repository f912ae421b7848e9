"""SPARQL, and comparing two collections."""

import datetime
import json
import os
import re
import shutil
import socket

import pytest

from tests.support import samples
from tests.support.commands import environment, spawn
from tests.support.files import edit, flip, put


@pytest.fixture
def ask(root, cli):
    def run(*arguments, at=root):
        result = cli("query", at, *arguments, "--format", "json")
        assert result.code == 0, result.err
        rows = result.json["results"]["bindings"]
        return [
            {name: term["value"].removeprefix(f"{root}/") for name, term in row.items()}
            for row in rows
        ]

    return run


def test_named_queries(rich, root, cli, scan, ask, tmp_path):
    rich("--dialect", "draft")
    put(root / "twin.jpg", samples.png()), put(root / "what", b"\0\1\2\3"), scan()
    soon = datetime.date.today() + datetime.timedelta(days=30)
    profile = (
        f'name = "e"\n[rights.e]\nbasis = "policy"\nprohibits = {{ acts = "dis", end = {soon} }}\n'
    )
    profile += '[[rule]]\npath = "what"\nrights = "e"'
    cli("annotate", root, "--profile", put(tmp_path / "embargo.toml", profile.encode()))
    expected = {
        "duplicates": ["box1/thumbnail.png", "twin.jpg"],
        "failed-checks": ["letter.pdf"],
        "unidentified": ["what"],
        "encrypted": ["locked.pdf"],
        "embargoes": ["what"],
    }
    assert {name: [row["path"] for row in ask("--named", name)] for name in expected} == expected
    assert "twin.jpg" in [row["path"] for row in ask("--named", "mismatches")]
    formats = {row.get("puid"): row["files"] for row in ask("--named", "formats")}
    assert formats["fmt/11"] == "2"
    assert sum(map(int, formats.values())) == cli("status", root, "--json").json["files"]


def test_store_follows_the_catalog(root, cli, scan, ask, tmp_path):
    def everything():
        return sorted(map(json.dumps, ask("SELECT ?s ?p ?o { ?s ?p ?o }")))

    put(root / "a"), put(root / "sub/b")
    scan()
    rule = put(tmp_path / "p.toml", b'[[rule]]\nmedium = "LTO"')
    cli("annotate", root, "--profile", rule)
    first = everything()
    (root / "a").rename(root / "c"), edit(root / "sub/b"), scan("--on-change", "accept")
    cli("annotate", root / "c", "--profile", put(rule, b"rule = []"))
    assert ask('SELECT ?m { ?m rdfs:label "LTO" }')
    cli("annotate", root, "--profile", rule)
    (root / ".premisagent/catalog.sqlite").unlink(), scan()
    updated = everything()
    shutil.rmtree(root / ".premisagent/query/store")
    assert first != updated == everything()
    assert ask("SELECT ?p { ?l a premis:StorageLocation ; rdf:value ?p }", at=root / "sub") == [
        {"p": "sub/b"}
    ]


def test_forms_of_output_keep_names_as_text(root, cli, scan, tmp_path):
    put(root / "=a\x1b")
    scan()
    file = put(
        tmp_path / "q.rq",
        "SELECT ?service\r\n{ ?f premis:originalName ?service } # SERVICE".encode("utf-16"),
    )
    assert cli("query", root, "--file", file).out == "service\n=a\\x1b\n"
    assert (
        cli("query", root, "--file", file, "--format", "csv").out == '"service"\r\n"\'=a\x1b"\r\n'
    )
    assert cli("query", root, "ASK { ?f a premis:File }").out == "true\n"


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT * { SERVICE <URL> { ?s ?p ?o } }", "SERVICE"),
        ("SELECT * { ?s ?p ?o.sErViCe SILENT<URL>{} }", "SERVICE"),
        ("SELECT * { S\\u0045RVICE <URL> { ?s ?p ?o } }", "SERVICE"),
        ("ASK { FILTER(1<'>') SERVICE <URL> { ?s ?p '' } }", "SERVICE"),
        ("LOAD <URL>", "read-only"),
        ("DELETE WHERE { ?s ?p ?o }", "read-only"),
        ("SELEC", "not valid SPARQL"),
        pytest.param("ASK " + "{" * 5000, "nested", id="deep"),
    ],
)
def test_queries_neither_write_nor_connect(root, cli, scan, query, words):
    put(root / "a")
    scan()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        result = cli(
            "query", root, query.replace("URL", f"http://127.0.0.1:{server.getsockname()[1]}/")
        )
        with pytest.raises(BlockingIOError):
            server.accept()
    assert (result.code, words in result.err) == (2, True)


def test_diff(root, cli, scan, replica):
    for name in ("same", "a b/c", "a/edited", "renamed", "dropped", "rotten"):
        put(root / name)
    scan()
    copy = replica()
    unread = cli("diff", root, copy)
    assert (unread.code, "the checks were made on other storage" in unread.err) == (3, True)
    scan(at=copy)
    assert cli("diff", root, copy).code == 0
    edit(copy / "a/edited"), (copy / "renamed").rename(copy / "a/elsewhere"), put(copy / "extra")
    (copy / "dropped").unlink(), flip(copy / "rotten")
    scan("--on-change", "accept", at=copy), cli("forget", copy / "dropped", "--reason", "test")
    result = cli("diff", root, copy, "--json")
    assert result.code == 1
    assert {
        key: result.json[key]
        for key in ("same", "only_a", "only_b", "different", "moved", "damaged")
    } == {
        "same": 2,
        "only_a": ["dropped"],
        "only_b": ["extra"],
        "different": ["a/edited"],
        "moved": [{"a": "renamed", "b": "a/elsewhere"}],
        "damaged": [{"side": "b", "path": "rotten", "state": "corrupt"}],
    }
    assert cli("diff", root / "a b", copy / "a b").code == 0


def test_diff_without_a_common_algorithm_is_not_a_success(root, cli, scan, tmp_path):
    put(root / "a"), put(tmp_path / "other/a")
    scan(), scan("--algorithm", "md5", at=tmp_path / "other")
    assert cli("diff", root, tmp_path / "other").code == 3
    scan("--algorithm", "md5")
    assert cli("diff", root, tmp_path / "other").code == 0


def test_each_command_has_an_example_and_completes(cli):
    commands = re.findall(r"(?m)^  ([a-z][a-z-]*)  ", cli("--help").out)
    assert {"scan", "remove-records", "completion"} < set(commands)
    for name in commands:
        assert f"premisagent {name} " in cli(name, "--help").out.partition("Example")[2], name
    assert "_PREMISAGENT_COMPLETE" in cli("completion", "bash").out
    env = environment(
        _PREMISAGENT_COMPLETE="bash_complete", COMP_WORDS="premisagent verify --old", COMP_CWORD=2
    )
    assert spawn(env=env).out == "plain,--older-than\n"


def test_temporary_store_is_closed_before_it_is_removed(root, scan, ask, monkeypatch):
    put(root / "sub/a"), scan()
    remove, still_open = shutil.rmtree, []

    def removing(folder, *arguments, **options):
        links = (os.path.realpath(each.path) for each in os.scandir("/proc/self/fd"))
        still_open.append([link for link in links if link.startswith(f"{folder}/store")])
        remove(folder, *arguments, **options)

    monkeypatch.setattr(shutil, "rmtree", removing)
    assert ask("--named", "formats", at=root / "sub")
    assert still_open[-1] == []
