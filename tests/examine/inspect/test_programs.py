"""Validators that are programs: those that are installed, and those that are configured."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from premisagent.commands.doctor_validators import check_validators
from premisagent.examine.examined_file import ExaminedFile
from premisagent.examine.formats.errors import InvalidError
from premisagent.examine.inspect.no_verdict import UncheckedError
from premisagent.examine.inspect.programs import jhove, jpeginfo
from premisagent.examine.inspect.programs.run import Subject, run
from premisagent.model.inspection import Family
from tests.support import samples
from tests.support import sound_files as make
from tests.support.commands import COMMAND
from tests.support.files import put, shared, until
from tests.support.inspecting import events, faulty, said, verdicts


def needs(*programs):
    absent = not all(map(shutil.which, programs))
    return pytest.mark.skipif(absent, reason=f"it needs {' and '.join(programs)}")


@pytest.fixture
def subject(tmp_path):
    """Return a file that is not copied, as a large one is not."""
    examined = ExaminedFile(str(tmp_path / "scratch"))

    def of(data):
        with put(tmp_path / "file", data).open("rb") as file:
            examined.use_descriptor(b"file.bin", len(data), file.fileno())
        return Subject(examined, 20, lambda: None)

    return of


@pytest.fixture
def inspector(tmp_path):
    """Configure a shell script as the validator of plain text, and return the flags for it."""

    def configure(script, more=""):
        command = json.dumps(["sh", "-c", script, "sh", "{file}"])
        table = f'[[inspector]]\nname = "mine"\npuids = "X-FMT/111"\ncommand = {command}\n{more}'
        return "--config", put(tmp_path / "config.toml", table.encode())

    return configure


@needs("ffmpeg", "flac")
def test_recordings_are_judged_whole_cut_and_damaged(cli, scan, inspect, root, tmp_path):
    video = ("-c:v", "ffv1", "-level", "3")
    made = {
        "a.flac": make.recording(tmp_path / "a.flac"),
        "a.mkv": make.recording(tmp_path / "a.mkv", *video, source="testsrc2=d=0.4:s=96x64"),
    }
    for name, data in made.items():
        put(root / f"-i http:%d{name}", data)
        put(root / "cut" / name, make.cut(data))
        put(root / "zeroed" / name, make.zeroed(data, len(data) * 3 // 4))
    put(root / "cut.mp3", make.cut(make.recording(tmp_path / "a.mp3")))
    put(root / "no-mime-type.caf", make.recording(tmp_path / "a.caf"))
    put(root / "list.m3u8", b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\ncut/a.mkv\n")
    scan()
    found = inspect()
    spoiled = {f"{folder}/{name}": "invalid" for folder in ("cut", "zeroed") for name in made}
    assert verdicts(found) == spoiled | {"cut.mp3": "invalid", "list.m3u8": "unchecked"}
    assert found.json["verdicts"]["valid"] == 3
    assert "CRC mismatch" in said(found, "zeroed/a.mkv")
    for folder in ("cut", "zeroed"):
        judged = events(cli, root / folder / "a.flac", "val")
        assert {e["agents"][0]["name"]: e["outcome"] for e in judged} == {
            "ffmpeg": "fail",
            "flac": "fail",
        }


@needs("jpeginfo")
def test_jpeginfo_judges_whole_cut_and_damaged(subject):
    data = make.image("JPEG", size=(600, 450))
    assert jpeginfo.validate("jpeginfo", Family.JPEG, subject(data)) == []
    for spoil, words in ((make.cut, "cut short"), (make.zeroed, "Corrupt JPEG data")):
        with pytest.raises(InvalidError, match=words):
            jpeginfo.validate("jpeginfo", Family.JPEG, subject(spoil(data)))


@pytest.mark.parametrize("family", [Family.PDF, Family.TIFF, Family.JPEG])
def test_jhove_is_understood_by_its_recorded_output(subject, tmp_path, family):
    def judge(report):
        put(tmp_path / "report.xml", report.encode())
        script = (
            f'#!/bin/sh\n[ "$1 $2 $3 $4" = "-m {family}-hul -h xml" ] && cat {tmp_path}/report.xml'
        )
        put(tmp_path / "jhove", script.encode()).chmod(0o755)
        return jhove.validate(str(tmp_path / "jhove"), family, subject(b"bytes"))

    start, whole, cut = shared(f"formats/jhove/{family}-hul.xml").read_text().split("<repInfo ")
    assert judge(f"{start}<repInfo {whole}</jhove>") == []
    with pytest.raises(InvalidError, match=rf"not well-formed: .* \({family}-HUL-\d+\)"):
        judge(f"{start}<repInfo {cut}")
    for useless in (shared("formats/jhove/no-module.xml").read_text(), ""):
        with pytest.raises(UncheckedError):
            judge(useless)


def test_doctor_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    checks = {each.subject: each for each in check_validators()}
    assert "JPEG 2000" in checks["validators"].found
    assert "nothing judges audio or video" in checks["ffmpeg"].found
    assert checks["ffmpeg"].cure == "install the package ffmpeg"


def test_an_inspectors_exit_code_is_its_verdict(cli, scan, inspect, inspector, root):
    for code in (0, 1, 7, 8, 9):
        put(root / f"--help; $(exit) {code}.txt", f"{code}\n".encode() * 9)
    scan()
    meanings = (
        'invalid = [1, 7]\nunchecked = { 8 = "it is encrypted" }\nversion-command = "echo v2.5"'
    )
    flags = inspector('seq 100000; exit "$(head -n 1 "$1")"', meanings)
    found = inspect(*flags)
    by_code = {path[-5]: verdict for path, verdict in verdicts(found).items()}
    assert by_code == {"1": "invalid", "7": "invalid", "8": "unchecked", "9": "unchecked"}
    assert said(found, "--help; $(exit) 8.txt").startswith("it is encrypted")
    (event,) = events(cli, root / "--help; $(exit) 1.txt", "val")
    assert (event["agents"][0]["version"], len(event["notes"])) == ("2.5", 10)
    assert inspect(*flags).counts == {"ok": 1}  # only the code without a meaning is tried again
    assert inspect(*inspector("true")).json["verdicts"]["valid"] == 5
    assert not faulty(cli, root)


def test_a_new_inspector_is_heard_on_files_that_had_no_validator(scan, inspect, inspector, root):
    original = put(root / "a.txt").read_bytes()
    scan("--inspect")
    assert inspect(*inspector('echo spoiled >"$1"')).json["verdicts"]["valid"] == 1
    assert (root / "a.txt").read_bytes() == original


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("kill -SEGV $$", "crashed"),
        ("echo 'Traceback (most recent call last):' >&2; exit 1", "crashed"),
        ("sleep 60", "gave no answer"),
    ],
)
def test_an_inspector_that_fails_leaves_it_unchecked(scan, inspect, inspector, root, script, words):
    put(root / "a.txt")
    scan()
    found = inspect(*inspector(script), *("--time-limit", "0.5s") * ("sleep" in script))
    assert (found.code, verdicts(found)) == (0, {"a.txt": "unchecked"})
    assert words in said(found, "a.txt")


def test_no_program_reaches_the_network(subject):
    with socket.create_server(("127.0.0.1", 0)) as server:
        code = f"import socket; socket.create_connection({server.getsockname()})"
        assert subprocess.run([sys.executable, "-Sc", code]).returncode == 0
        assert "PermissionError" in run([sys.executable, "-Sc", code], subject(b"")).errors


def test_what_an_inspector_started_ends_with_a_run_that_is_killed(scan, inspector, root, tmp_path):
    put(root / "a.txt")
    scan()
    flags = inspector(f"sleep 60 & echo $! >{tmp_path}/new; mv {tmp_path}/new {tmp_path}/pid; wait")
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([*COMMAND, "inspect", root, *flags], env=env) as process:
        until((tmp_path / "pid").exists)
        process.kill()
    status = Path("/proc", (tmp_path / "pid").read_text().strip(), "cmdline")
    until(lambda: subprocess.run(["grep", "-qs", "sleep", status]).returncode, seconds=10)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('name = "a"\ncommand = "a"', "puids is missing"),
        ('name = "a"\ncommand = "a"\npuids = ["PDF"]', "is not a PUID"),
        ('name = "a"\ncommand = "{file}"\npuids = "fmt/1"', "never run"),
        ('name = "ffmpeg"\ncommand = "a"\npuids = "fmt/1"', "another validator"),
        ('name = "a"\ncommand = "a"\npuids = "fmt/1"\nvalid = 1\ninvalid = 1', "two meanings"),
    ],
)
def test_a_wrong_inspector_is_refused(cli, tmp_path, table, words):
    refused = cli("config", "check", put(tmp_path / "c.toml", f"[[inspector]]\n{table}".encode()))
    assert refused.code == 2
    assert words in refused.err


def test_a_program_that_is_not_there_is_named(scan, inspect, root, tmp_path):
    put(root / "a.xml", samples.xml())
    scan()
    table = b'[[inspector]]\nname = "mine"\ncommand = "./absent"\npuids = "fmt/101"'
    found = inspect("--config", put(tmp_path / "c.toml", table))
    assert said(found, "a.xml").startswith("absent cannot be started")
