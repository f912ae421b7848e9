"""An event is said only of bytes that the other tool can have seen."""

import shutil
from pathlib import Path

import pytest

from tests.support.commands import unprivileged
from tests.support.files import edit, flip, put, sidecar
from tests.support.graphs import Described

HARM = {"changed": edit, "corrupt": flip, "missing": Path.unlink}


@pytest.fixture
def files(root, scan):
    made = put(root / "a"), put(root / "b")
    scan()
    return made


@pytest.mark.parametrize("state", HARM)
def test_damaged_file_is_reported_and_the_others_get_the_event(cli, files, state):
    HARM[state](files[0])
    result = cli("event", *files, "--type", "virus check", "--outcome", "success")
    assert (result.code, result.out.split()[:2]) == (1, [state, "a:"])
    assert "virus check of 1 file" in result.out
    assert f"not recorded for a, which is {state}" in result.err
    assert [len(Described(file).events("vir")) for file in files] == [0, 1]


def test_bad_record_holds_up_no_other_file(cli, files):
    sidecar(files[0]).write_text("not Turtle")
    result = cli("event", *files, "--type", "quarantine", "--json")
    assert (result.code, list(result.json["events"])) == (1, ["b"])


def test_unreadable_file_makes_the_run_incomplete(files):
    files[0].chmod(0)
    result = unprivileged("event", *files, "--type", "vir", "--json")
    assert (result.code, result.states) == (3, {"a": "unreadable"})
    assert list(result.json["events"]) == ["b"]


def test_file_whose_folder_is_gone_gets_no_event(root, cli, scan, files):
    file = put(root / "sub/c")
    scan(), shutil.rmtree(file.parent)
    result = cli("event", file, "--type", "vir", "--json")
    assert (result.code != 0, result.json["events"]) == (True, {})


@pytest.mark.parametrize(("state", "kind"), [("corrupt", "qua"), ("missing", "del")])
def test_custody_is_recorded_and_the_finding_stands(cli, scan, files, state, kind):
    HARM[state](files[0])
    result = cli("event", files[0], "--type", kind, "--json")
    assert (result.code, list(result.json["events"])) == (1, ["a"])
    assert (len(Described(files[0]).events(kind)), scan().states) == (1, {"a": state})


@pytest.mark.parametrize(("state", "recorded"), [("missing", 1), ("changed", 0), ("corrupt", 0)])
def test_source_may_be_gone_but_not_other_than_recorded(cli, files, state, recorded):
    HARM[state](files[0])
    assert cli("event", files[1], "--type", "migration", "--source", files[0]).code == 1
    assert [len(Described(file).events("mig")) for file in files] == [recorded] * 2


def test_forgotten_file_can_be_a_source_or_be_deleted(cli, scan, files):
    files[0].unlink(), cli("forget", files[0], "--reason", "migrated")
    assert cli("event", files[1], "--type", "migration", "--source", files[0]).code == 0
    assert [cli("event", files[0], "--type", kind).code for kind in ("del", "vir")] == [0, 2]
    assert [len(Described(files[0]).events(kind)) for kind in ("mig", "del", "vir")] == [1, 1, 0]
    assert scan().counts == {"ok": 1}


@pytest.mark.parametrize("command", ["scan", "verify", "reindex"])
def test_sidecar_from_a_backup_erases_no_event(root, cli, files, command):
    older = sidecar(files[0]).read_bytes()
    assert cli("event", files[0], "--type", "transfer", "--note", "To the vault").code == 0
    sidecar(files[0]).write_bytes(older)
    assert cli(command, root).code == 0
    assert "To the vault" in cli("export", files[0], "--format", "turtle").out
    assert "To the vault" in sidecar(files[0]).read_text()
