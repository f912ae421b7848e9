"""The Python API."""

import hashlib
import subprocess
import sys

import pytest
from rdflib import Literal

import premisagent
from tests.support import samples
from tests.support.commands import environment
from tests.support.files import edit, put


def test_describe_returns_a_graph_and_writes_nothing(root):
    file = put(root / "a.pdf", samples.pdf())
    graph = premisagent.describe(file, algorithms=["MD5"])
    assert Literal(hashlib.md5(samples.pdf()).hexdigest()) in set(graph.objects())
    assert "pronom/fmt/18" in graph.serialize()
    assert list(root.iterdir()) == [file]


def test_errors_are_the_packages_own(root):
    with pytest.raises(premisagent.UsageError, match="not a regular file"):
        premisagent.describe(root)
    with pytest.raises(premisagent.PremisAgentError, match="siegfried, fido"):
        premisagent.scan(root, engine="droid")


def test_scan_returns_findings(root):
    file, seen = put(root / "a.txt"), []
    first = premisagent.scan(root, progress=lambda done, total: seen.append((done, total)))
    assert (first.counts[premisagent.State.NEW], seen[-1]) == (1, (14, 14))
    edit(file)
    second = premisagent.scan(root)
    assert (second.exit_code, [(f.path, f.state) for f in second.findings]) == (
        1,
        [("a.txt", "changed")],
    )


def test_a_script_needs_no_main_guard(root, tmp_path):
    put(root / "a.txt")
    source = f"import premisagent\nprint(premisagent.scan({str(root)!r}).counts['new'])\n"
    script = put(tmp_path / "script.py", source.encode())
    assert subprocess.check_output([sys.executable, script], env=environment()) == b"1\n"
