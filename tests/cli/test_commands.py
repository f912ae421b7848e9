"""What the command line prints."""

import contextlib
import os
import pty
import re
import subprocess
import termios

import pytest

from tests.support import samples
from tests.support.commands import COMMAND, spawn
from tests.support.files import edit, put, sidecar


def test_summary_is_in_plain_words_with_the_commonest_formats(root, cli):
    put(root / "a.txt"), put(root / "b.txt"), put(root / "c.png", samples.png())
    lines = cli("scan", root).out.splitlines()
    assert lines[0] == f"Scanned {root}: 3 new."
    assert lines[3].split() == ["2", "Plain", "Text", "File", "(x-fmt/111)"]


def test_json_has_every_state_of_the_contract(root, scan):
    put(root / "a.txt")
    states = "new ok moved changed corrupt missing bad-record unreadable unstable skipped"
    assert list(scan().json["counts"]) == states.split()


def test_quiet_speaks_only_of_problems(root, cli):
    file = put(root / "a.txt")
    (root / "link").symlink_to("a.txt")
    silent = cli("scan", root, "--quiet")
    assert (silent.code, silent.out, silent.err) == (0, "", "")
    edit(file)
    assert cli("scan", root, "--quiet").out.startswith("changed     a.txt: sha256 is ")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--algorithm", "sha265"], "did you mean sha256?"),
        (["--engine", "sigfried"], "did you mean siegfried?"),
        (["--jobs", "0"], "--jobs"),
        (["--time-limit", "soon"], "not a duration"),
        (["--exclude", "a\\"], "--exclude"),
    ],
)
def test_wrong_usage_names_the_cause_and_writes_nothing(root, cli, flags, words):
    file = put(root / "a.txt")
    result = cli("scan", root, *flags)
    assert (result.code, words in result.err) == (2, True)
    assert list(root.iterdir()) == [file]


def test_path_that_does_not_exist(root, cli):
    result = cli("scan", root / "nowhere")
    assert (result.code, "no file or folder" in result.err) == (2, True)


def test_show_in_each_form(root, cli):
    file = put(root / "a.pdf", samples.pdf())
    assert cli("show", file).code == 2
    cli("scan", root)
    assert "Acrobat PDF 1.4 - Portable Document Format (fmt/18)" in cli("show", file).out
    assert cli("show", file, "--turtle").out == sidecar(file).read_text()
    document = cli("show", file, "--json").json
    assert (document["state"], document["size"]) == ("ok", file.stat().st_size)
    assert cli("show", sidecar(file), "--json").json == document
    edit(file)
    assert "touched or removed since" in cli("show", file).out
    sidecar(file).write_text("junk")
    damaged = cli("show", file, "--json")
    assert (damaged.code, damaged.json["iri"]) == (1, document["iri"])


def test_terminal_shows_bytes_and_time_left(root, faults):
    put(root / "slow.txt", bytes(2_000_000))
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    env = faults.read("slow.txt", "time.sleep(0.6)")
    subprocess.run([*COMMAND, "scan", root], stdout=theirs, stderr=theirs, env=env, check=True)
    os.close(theirs)
    written = b""
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while chunk := os.read(ours, 4096):
            written += chunk
    os.close(ours)
    shown = written.decode()
    assert "of 2.00MB" in shown
    assert " left" in shown
    assert re.search(r"left *(\r +)+\rScanned", shown)  # the bar is wiped before the result


def test_internal_error_has_no_traceback(root, faults):
    put(root / "a.txt")
    result = spawn(
        "scan", root, env=faults.code("import zstandard; zstandard.ZstdCompressor = None")
    )
    assert (result.code, result.err.count("\n"), "internal error" in result.err) == (3, 1, True)
