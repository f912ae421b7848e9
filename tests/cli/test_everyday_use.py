"""What a person at a terminal can leave out, and is told to do next."""

import os
import re
import shlex
import subprocess

import click
import pytest

from premisagent.cli import main
from premisagent.model.notes import with_short_digests
from premisagent.model.problems.causes import Cause
from premisagent.model.problems.meanings import MEANINGS, OF_FILES
from premisagent.model.standing import ListedState, ListedVerdict
from premisagent.model.states import State
from premisagent.model.text import quoted
from tests.support import samples
from tests.support.files import edit, flip, put, sidecar


def test_path_defaults_to_the_collection_around(root, cli, scan, tmp_path, monkeypatch):
    put(root / "a"), put(root / "box/b"), monkeypatch.chdir(root / "box")
    refused = cli("scan")
    assert (refused.code, "give a PATH" in refused.err, cli("doctor").err) == (2, True, "")
    scan("--sidecar-dir", tmp_path / "side")
    for command in ("scan", "verify", "status", "reindex"):
        assert cli(command, "--json").counts == {"ok": 2}
    assert cli("export", "--format", "sha256sum").out.count("\n") == 2
    assert cli("query", "ASK { ?f premis:originalName 'a' }").out.strip() == "true"
    assert cli("repair", "--from", tmp_path).code == cli("report").code == 0


def test_configuration_outranks_the_folder_around(root, cli, scan, tmp_path, monkeypatch):
    put(root / "a"), put(tmp_path / "other/b"), scan(), monkeypatch.chdir(root)
    table = '[[collection]]\npath = "{}"\n'
    config = put(tmp_path / "c.toml", table.format("other").encode())
    for command in ("scan", "reindex"):
        assert cli(command, "--config", config, "--json").json["root"] == str(tmp_path / "other")
    put(config, (table.format("other") + table.format("archive")).encode())
    assert cli("reindex", "--config", config, "--json").json["root"] == str(root)
    monkeypatch.chdir(tmp_path)
    assert "has 2 collections" in cli("reindex", "--config", config).err


def test_summary_names_the_path_that_it_covers(root, cli, scan):
    put(root / "a"), put(root / "box/b"), scan()
    for command in ("scan", "verify", "status", "inspect", "reindex"):
        assert f"{root / 'box'}: 1 " in cli(command, root / "box").out


@pytest.mark.parametrize("choice", [0, -1])
def test_each_kind_ends_with_a_command_that_settles_it(root, cli, scan, replica, tmp_path, choice):
    names = ("it's bad", "box/gone", "box/gone too", "--edited", "no record")
    bad, gone, gone_too, edited, unrecorded = (put(root / name) for name in names)
    flags = ("--state-dir", tmp_path / "state")
    scan(*flags)
    copy = replica()
    flip(bad), gone.unlink(), gone_too.unlink(), edit(edited), sidecar(unrecorded).write_text("x")
    said = cli("verify", root, *flags, "--quiet").out
    assert not re.search("[0-9a-f]{20}", said)
    kinds = re.findall(r"(?m)(?:^  .*\n)+", said)
    assert len(kinds) == 4
    for steps in kinds:
        command = steps.splitlines()[choice].partition(": premisagent ")[2]
        assert "--state-dir" in command
        assert cli(*shlex.split(command.replace("REPLICA", str(copy)))).code in (0, 1)
    assert cli("verify", root).code == 0


def test_faulty_file_comes_with_the_command_that_settles_it(root, cli, scan):
    file = put(root / "a.png", samples.png()[:-20])
    scan()
    (step,) = {
        re.search("sound copy: premisagent (.*)", cli(command, root).out)[1]
        for command in ("inspect", "status")
    }
    put(file, samples.png())
    assert cli(*shlex.split(step)).code == cli("inspect", root).code == 0


def test_name_that_cannot_be_shown_can_still_be_pasted():
    name = os.fsdecode(b"a\n'b\\ \xe9$(x)")
    echoed = subprocess.run(
        ["bash", "-c", f"printf %s {quoted(name)}"],
        capture_output=True,
    )
    assert echoed.stdout == os.fsencode(name)


def test_short_digests_still_differ():
    detail = with_short_digests(f"md5 is {'a' * 20}b{'0' * 11}, recorded {'a' * 20}c{'0' * 11}")
    assert detail == f"md5 is {'a' * 20}b…, recorded {'a' * 20}c…"


def test_accepted_files_are_called_that_and_a_command_is_one_run(root, cli, scan, replica):
    one, two = put(root / "a"), put(root / "b")
    scan(), edit(one), put(root / "c")
    assert ": 1 accepted, 1 new, 1 ok." in cli("scan", root, "--on-change", "accept").out
    copy = replica()
    edit(one), cli("accept", one, "--reason", "meant"), two.unlink()
    assert cli("repair", root, "--from", copy).code == 0
    runs = [
        line.split(maxsplit=2)[2] for line in cli("status", root).out.splitlines() if "exit" in line
    ]
    assert runs[:2] == ["repair: 3 ok; exit 0", "accept a: 1 accepted; exit 0"]


def test_event_takes_a_folder(root, cli, scan):
    source, bad, gone = (put(root / name) for name in ("box/all.zip", "box/bad", "box/gone"))
    put(root / "outside"), scan(), gone.unlink(), cli("forget", gone, "--reason", "gone")
    put(root / "box/deep/new"), edit(bad)
    done = cli("event", root / "box", "--type", "unpacking", "--source", source, "--json")
    assert (done.code, list(done.json["events"])) == (1, ["box/deep/new"])
    assert "Source of      box/deep/new" in cli("show", source).out
    done = cli("event", root / "box", "--type", "transfer", "--json")
    assert sorted(done.json["events"]) == ["box/all.zip", "box/bad", "box/deep/new"]
    (root / "empty").mkdir()
    assert cli("event", root / "empty", "--type", "transfer").code == 2


def test_explain_knows_every_state(cli):
    assert {*State, *Cause, *ListedState, *ListedVerdict} <= MEANINGS.keys()
    assert "reindex PATH --prefer catalog" in cli("explain", "Bad Record").out
    assert len(cli("explain", "states", "--json").json["states"]) == len(OF_FILES)
    assert [each["name"] for each in cli("explain", "causes", "--json").json["states"]] == [*Cause]
    assert "did you mean corrupt?" in cli("explain", "corupt").err


def test_bare_number_keeps_its_meaning_with_a_warning(root, cli, scan, verify, tmp_path):
    put(root / "a"), scan()
    result = verify("--older-than", "90", "--max-time", "1h", "--refresh-sidecars", "0")
    assert (result.json["not_due"], result.err.count("warning")) == (1, 1)
    assert "--older-than: 90 has no unit, so it is taken as seconds" in result.err
    text = b'settle = 5\nVerify_Every = 90\n[[collection]]\npath = "archive"\nrate = "100/s"\n'
    config = put(tmp_path / "c.toml", text)
    checked = cli("config", "check", config)
    assert "every 90 seconds, at most 100 bytes/s" in checked.out
    assert re.findall(r"line (\d)", checked.err) == ["2", "5"]
    assert cli("status", "--config", config).err == checked.err


def examples(command):
    text = (command.epilog or "").replace("\\\n", "")
    return [
        shlex.split(line.partition(" > ")[0])[1:]
        for line in re.findall("(?m)^  (?:sudo -u \\S+ )?(premisagent .*)", text)
    ]


def test_help_groups_every_command_and_its_examples_are_understood(cli):
    context, listed = click.Context(main.premisagent), cli("--help").out
    assert "\nSettle a problem:\n  repair " in listed
    for name in main.premisagent.list_commands(context):
        command = main.premisagent.get_command(context, name)
        assert re.search(rf"(?m)^  {name} +[A-Z].*[^.]\.$", listed), name
        assert examples(command) or name == "completion"
        for example in examples(command):
            command.make_context(name, example[1:])


def test_sum_in_the_help_of_query_is_what_status_says(root, cli, scan):
    one, two = put(root / "a"), put(root / "b")
    scan(), edit(one), two.unlink()
    cli("accept", one, "--reason", "meant"), cli("forget", two, "--reason", "gone")
    sparql = examples(main.premisagent.get_command(None, "query"))[1][-1]
    assert int(cli("query", root, sparql).out.split()[-1]) == one.stat().st_size
