"""`kill -9` at every step of every writing command loses nothing."""

import itertools
import shutil
import subprocess

import pytest
from rdflib import RDF

from tests.support.commands import spawn
from tests.support.files import edit, flip, put
from tests.support.graphs import PREMIS, Described

# Kills the main process just before its Nth step that changes the disk or the catalog.
_KILL = """
import os, sqlite3, sys
if "examine.workers.main" not in " ".join(sys.orig_argv):
    left = int(os.environ["KILL_AT"])
    def step():
        global left
        left -= 1
        if left < 0:
            os.kill(os.getpid(), 9)
    def fatal(real):
        return lambda *arguments, **keywords: (step(), real(*arguments, **keywords))[1]
    os.rename, os.unlink = map(fatal, (os.rename, os.unlink))
    real_connect = sqlite3.connect
    def connect(*arguments, **keywords):
        connection = real_connect(*arguments, **keywords)
        connection.set_trace_callback(lambda sql: sql == "COMMIT" and step())
        return connection
    sqlite3.connect = connect
"""


def shuffle(root):
    (root / "a").rename(root / "spare"), (root / "b").rename(root / "a")
    (root / "spare").rename(root / "b"), (root / "c").rename(root / "d"), put(root / "new")


CASES = {
    "scan": (shuffle, ["scan", "{root}"]),
    "verify": (lambda root: None, ["verify", "{root}"]),
    "accept": (lambda root: edit(root / "a"), ["accept", "{root}/a", "--reason", "meant"]),
    "repair": (lambda root: flip(root / "a"), ["repair", "{root}", "--from", "{copy}"]),
}


def recorded(root):
    """Parse every sidecar, and return each File's IRI with its digests."""
    graphs = [Described(None, at=path).graph for path in root.glob("*.premis.ttl")]
    return {
        (file, graph.value(fixity, RDF.value))
        for graph in graphs
        for file, fixity in graph.subject_objects(PREMIS.fixity)
    }


@pytest.mark.parametrize("name", CASES)
def test_kill_at_every_step(root, cli, scan, verify, replica, faults, name):
    for each in "abc":
        put(root / each)
    scan()
    before, copy = recorded(root), replica()
    prepare, template = CASES[name]
    command = [word.format(root=root, copy=copy) for word in template]
    for step in itertools.count():
        shutil.rmtree(root)
        subprocess.run(["cp", "-a", copy, root], check=True)
        prepare(root)
        code = spawn(*command, env=faults.code(_KILL) | {"KILL_AT": str(step)}).code
        assert recorded(root)
        assert cli(*command).code == verify().code == 0
        assert before <= recorded(root)
        assert len(list(root.glob("*.premis.ttl"))) == verify().counts["ok"]
        assert not list(root.glob(".premisagent-*"))
        if code != -9:
            break
    assert (code, step > 5) == (0, True)
