"""docs/first-hour.md shows what its commands print. `REWRITE_DOCS=1` brings it up to date."""

import os
import re
import shlex
import shutil
import subprocess

from tests.support.files import CHECKOUT

PAGE, HOME = CHECKOUT / "docs/first-hour.md", "/home/you"
_STEP = re.compile(r"(?m)^\$ (.*)\n((?:(?!\$ |```).*\n)*)")
_VARYING = re.compile(
    r"\d{4}-\d\d-\d\d [\d:]+|[\d.]+ seconds?|urn:uuid:\S+|(?<=ago )\(.*\)|"
    r"(?<=siegfried )[\d.]+|(?<=premisagent )\d[\d.]*|(?<=pikepdf )[\d.]+"
)


def test_page_shows_what_the_commands_print(cli, tmp_path, monkeypatch):
    ignore = shutil.ignore_patterns("*.premis*")
    shutil.copytree(CHECKOUT / "testdata", tmp_path / "testdata", ignore=ignore)
    monkeypatch.chdir(tmp_path)

    def run(step):
        line, said = step[1].replace("~", str(tmp_path)), ""
        program, *words = shlex.split(line)
        if program == "cd":
            monkeypatch.chdir(*words)
        elif program == "premisagent":
            result = cli(*words)
            said = (result.err + result.out).replace(str(tmp_path), HOME)
        else:
            subprocess.run(line, shell=True, check=True)
        return f"$ {step[1]}\n{said}"

    page = PAGE.read_text()
    now = _STEP.sub(run, page)
    if os.environ.get("REWRITE_DOCS"):
        PAGE.write_text(page := now)
    assert _VARYING.sub("…", page) == _VARYING.sub("…", now)
    assert "No problems found" in (tmp_path / "practice/report.html").read_text()
