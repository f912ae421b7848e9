"""Run the command line, and read what it prints."""

import ctypes
import json
import os
import subprocess
import sys
from dataclasses import dataclass

from tests.support.files import CHECKOUT

COMMAND = [sys.executable, "-m", "premisagent"]
_PR_CAPBSET_DROP = 24
# CAP_CHOWN, CAP_DAC_OVERRIDE, CAP_DAC_READ_SEARCH, CAP_FOWNER, CAP_LEASE
_FILE_CAPABILITIES = (0, 1, 2, 3, 28)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def counts(self):
        return {state: count for state, count in self.json["counts"].items() if count}

    @property
    def states(self):
        return {finding["path"]: finding["state"] for finding in self.json["findings"]}

    def detail(self, path):
        return next(each["detail"] for each in self.json["findings"] if each["path"] == path)


def environment(**more):
    search = os.pathsep.join(map(str, (*more.pop("path", ()), CHECKOUT)))
    return os.environ | {"PYTHONPATH": search} | {name: str(value) for name, value in more.items()}


def spawn(*arguments, env=None, **popen):
    """Run the command in a process of its own."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        env=env or environment(),
        timeout=120,
        **popen,
    )
    return Outcome(done.returncode, done.stdout.decode(), done.stderr.decode())


def drop_privileges():
    """Make file permissions bind root as they bind anyone, from the next exec on."""
    if os.geteuid() == 0:
        for capability in _FILE_CAPABILITIES:
            assert ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, capability, 0, 0, 0) == 0


def unprivileged(*arguments):
    return spawn(*arguments, preexec_fn=drop_privileges)
