"""Virus checks by a real clamd, and an infection as an open problem."""

import json
import re
import shlex
import shutil
import socket
import tempfile
import threading

import pikepdf
import pytest

from premisagent.commands.doctor_validators import check_configured_tools
from premisagent.examine.inspect.clamd import Clamd
from premisagent.model.inspection import Tools
from tests.support import samples
from tests.support import sound_files as make
from tests.support.clamd import LARGEST, VIRUS, VIRUS_NAME, running_clamd
from tests.support.files import edit, put
from tests.support.inspecting import events, faulty, said, verdicts
from tests.support.verdicts import verdict


@pytest.fixture(scope="module")
def clamd():
    with running_clamd() as path:
        yield path


@pytest.fixture
def infected(scan, inspect, root, clamd):
    put(root / "box/letter.xml", samples.xml(VIRUS.decode()))
    put(root / "clean.xml", samples.xml())
    scan()
    assert verdicts(inspect("--clamd", clamd)) == {"box/letter.xml": "infected"}
    return root / "box/letter.xml"


@pytest.mark.parametrize("settings", [(), ("AlertExceedsMax yes", "AlertEncrypted yes")])
def test_what_clamd_did_not_really_scan_is_unchecked(scan, inspect, root, settings):
    put(root / "fits.xml", samples.xml("x" * (LARGEST - 100)))
    put(root / "large.xml", samples.xml("x" * LARGEST + VIRUS.decode()))
    put(root / "fits.zip", make.zipped())
    put(root / "large.zip", make.zipped(a=b"x" * LARGEST + VIRUS))
    put(root / "infected.zip", make.zipped(a=VIRUS))
    put(root / "locked.pdf", make.pdf(encryption=pikepdf.Encryption(owner="a", user="b")))
    scan()
    with running_clamd(*settings) as path:
        found = inspect("--clamd", path)
    unchecked = dict.fromkeys(("large.xml", "large.zip", "locked.pdf"), "unchecked")
    assert verdicts(found) == unchecked | {"infected.zip": "infected"}
    assert all("clamd" in said(found, path) for path in unchecked)
    assert said(found, "infected.zip") == VIRUS_NAME


def test_all_that_ask_the_verdict_know_of_an_infection(cli, scan, verify, root, infected, tmp_path):
    (event,) = events(cli, infected, "vir")
    assert (event["outcome"], event["agents"][0]["name"]) == ("fail", "clamd")
    watch = ("--alert-command", f"tee -a {tmp_path}/alerts", "--metrics-file", tmp_path / "metrics")
    for outcome in (scan(*watch), verify(*watch), cli("status", root, "--json")):
        assert (outcome.code, outcome.counts) == (1, {"ok": 2})
        assert outcome.json["fault_counts"]["infected"] == 1
    alert = json.loads((tmp_path / "alerts").read_text())
    assert "1 infected" in alert["text"]
    assert "box/letter.xml" in alert["errors"][0]
    for name in ("infected_files", "exit_code"):
        assert f'{name}{{collection="{root}"}} 1.0' in (tmp_path / "metrics").read_text()
    assert cli("diff", root, root).code == 1
    assert "Action needed" in cli("report", root).out
    assert faulty(cli, root) == {("box/letter.xml", "infected")}
    assert cli("status", root / "clean.xml").code == 0
    assert cli("validate", root).code == 0


def test_it_outlasts_a_move_a_lost_catalog_an_edit_and_a_blind_check(
    cli, scan, inspect, root, infected
):
    (root / "box").rename(root / "crate")
    assert scan().code == 1
    shutil.rmtree(root / ".premisagent")
    assert scan().code == 1
    with running_clamd("MaxScanSize 10") as path:
        assert inspect("--again", "--clamd", path).json["verdicts"]["infected"] == 1
    edit(root / "crate/letter.xml", b"\n")
    assert scan("--on-change", "accept").code == 1
    assert "crate/letter.xml" in cli("status", root).err


def test_a_person_accepts_it_by_name_with_a_reason(cli, inspect, root, infected, clamd):
    cli("accept", root, "--reason", "all edits were meant", "--force")
    assert cli("status", root).code == 1
    accepted = cli("accept", infected, "--reason", "a specimen", "--agent", "the curator")
    assert (accepted.code, accepted.out.split()) == (0, ["accepted", "box/letter.xml"])
    (event,) = events(cli, infected, "app")
    assert (event["detail"], event["agents"][1]["name"]) == ("a specimen", "the curator")
    shutil.rmtree(root / ".premisagent")
    assert cli("scan", root).code == inspect("--again", "--clamd", clamd).code == 0
    assert not faulty(cli, root)
    assert cli("validate", root).code == 0


def test_accepting_a_change_does_not_accept_the_virus(cli, scan, root, infected):
    edit(infected, b"\n"), scan()
    cli("accept", infected, "--reason", "a line was added")
    assert faulty(cli, root) == {("box/letter.xml", "infected")}
    assert cli("accept", infected, "--reason", "a specimen").code == cli("status", root).code == 0


def test_cure_for_a_change_never_accepts_the_virus(cli, scan, root, infected):
    was = infected.read_bytes()
    edit(infected, b"\n")
    changed = cli("scan", root).out
    assert "1 file needs attention" in changed
    infected.write_bytes(was)
    cli(*shlex.split(re.search("premisagent (accept .*)", changed)[1]))
    assert faulty(cli, root) == {("box/letter.xml", "infected")}


def test_virus_is_accepted_whatever_else_is_open(cli, verify, root, infected, keys):
    verify("--trust", keys("ours")[1]), edit(infected, b"\n")
    assert cli("accept", infected, "--reason", "a specimen", "--only", "virus").code == 0
    assert (faulty(cli, root), verify().states) == (set(), {"box/letter.xml": "changed"})


def test_infected_bytes_are_infected_when_they_come_back(cli, scan, root, infected):
    was = infected.read_bytes()
    infected.unlink(), cli("forget", infected, "--reason", "a virus"), infected.write_bytes(was)
    assert (scan().code, faulty(cli, root)) == (1, {("box/letter.xml", "infected")})


@pytest.mark.parametrize("pattern", ["letter.xml", "box/"])
def test_clean_copy_cures_an_excluded_file(cli, scan, inspect, root, infected, clamd, pattern):
    assert scan("--exclude", pattern).counts == cli("status", root, "--json").counts == {"ok": 2}
    put(infected, samples.xml("clean"))
    assert scan().states == {"box/letter.xml": "changed"}
    cli("accept", infected, "--reason", "a clean copy"), inspect("--clamd", clamd)
    assert (faulty(cli, root), verdict(cli, root)) == (set(), 0)


def test_virus_hides_no_invalidity(cli, scan, inspect, root, clamd):
    file = put(root / "a.xml", samples.xml(VIRUS.decode())[:-3])
    scan(), inspect("--clamd", clamd)
    assert faulty(cli, root) == {("a.xml", "infected"), ("a.xml", "invalid")}
    assert cli("status", root, "--json").json["fault_counts"]["invalid"] == verdict(cli, root) == 1
    assert "invalid   Expat" in cli("query", root, "--named", "faulty").out
    assert re.findall(r"Verdict +(\w+): \S", cli("show", file).out) == ["infected", "invalid"]
    assert len(cli("show", file, "--json").json["faults"]) == 2


def test_it_ends_when_the_file_is_gone(cli, scan, root, infected):
    infected.unlink()
    assert scan().json["fault_counts"]["infected"] == 0
    cli("forget", infected, "--reason", "it had a virus")
    assert cli("status", root).code == 0


def test_it_ends_when_a_cleaned_version_is_found_clean(cli, inspect, root, infected, clamd):
    infected.write_bytes(samples.xml("cleaned"))
    cli("scan", root, "--on-change", "accept")
    assert inspect("--clamd", clamd).code == cli("status", root).code == 0


def test_only_the_virus_check_is_added_to_files_that_were_validated(
    cli, scan, inspect, root, clamd
):
    put(root / "a.xml", samples.xml())
    scan("--inspect")
    assert inspect("--clamd", clamd).json["bytes_read"]
    assert not inspect("--clamd", clamd).json["bytes_read"]
    assert [len(events(cli, root / "a.xml", kind)) for kind in ("val", "vir")] == [1, 1]


def test_a_scan_checks_new_files_and_goes_on_without_clamd(scan, inspect, root, clamd, tmp_path):
    put(root / "a.xml", samples.xml(VIRUS.decode()))
    absent = scan("--clamd", tmp_path / "none")
    assert (absent.code, absent.counts) == (3, {"new": 1})
    refused = inspect("--clamd", tmp_path / "none")
    assert refused.code == 3
    assert "clamd cannot be reached" in refused.err
    assert verdicts(inspect()) == {"a.xml": "unchecked"}
    put(root / "b.txt", VIRUS)
    assert [each["path"] for each in scan("--clamd", clamd).json["faulty_files"]] == ["b.txt"]
    assert inspect("--clamd", clamd).json["verdicts"]["infected"] == 2


def test_the_version_of_the_database_is_part_of_the_tool():
    """Only the signed daily database has one, which a test cannot make."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
        server.bind(f"{folder}/socket")
        server.listen()

        def answer():
            with server.accept()[0] as connection:
                connection.recv(100)
                connection.sendall(b"ClamAV 1.4.3/27800/Mon Oct 20 09:25:00 2025\0")

        threading.Thread(target=answer, daemon=True).start()
        agent = Clamd(f"{folder}/socket", 10).agent()
    assert (agent.version, agent.note) == (
        "1.4.3",
        "virus database 27800 of Mon Oct 20 09:25:00 2025",
    )


def test_doctor_names_the_setting_that_clamd_lacks(clamd):
    (check,) = check_configured_tools(Tools(clamd=clamd, time_limit=10))
    assert "AlertExceedsMax" in check.cure
