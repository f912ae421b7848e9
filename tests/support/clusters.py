"""Start and stop a real Dask cluster on the loopback address."""

import contextlib
import subprocess
import sys
from functools import cached_property
from pathlib import Path

from tests.support.commands import environment


class Node:
    def __init__(self, command, folder, env, **popen):
        self._log = folder / "log"
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                command,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                cwd=folder,
                # What a killed worker leaves behind then goes with the cluster's folder.
                env=(env or environment()) | {"TMPDIR": str(folder)},
                **popen,
            )

    @cached_property
    def address(self):
        """Waits until the node is up, and a worker until it has joined."""
        address = self.process.stdout.readline().strip()
        assert address, self._log.read_text()
        return address

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def run(self, *command):
        """Run a command among the mounts that this node sees."""
        subprocess.run(["nsenter", f"-t{self.process.pid}", "-m", *map(str, command)], check=True)


class Cluster(contextlib.AbstractContextManager):
    def __init__(self, folder, protocol="tcp", env=None):
        script = Path(__file__).with_name("dask_node.py")
        self._command = [sys.executable, "-P", script, protocol, folder]
        self._folder, self._env = folder, env
        self.scheduler = Node(self._command, folder, env)
        self.workers = []

    @property
    def flags(self):
        return ("--scheduler", self.scheduler.address)

    def add_workers(self, count=1, env=None, own_mounts=False, **popen):
        prefix = ["unshare", "--mount", "--propagation", "private"] if own_mounts else []
        command = [*prefix, *self._command, self.scheduler.address, "1"]
        added = [Node(command, self._folder, env or self._env, **popen) for _ in range(count)]
        self.workers += added
        assert all(worker.address for worker in added)
        return added

    def dismiss_workers(self):
        while self.workers:
            self.workers.pop().kill()

    def __exit__(self, *_):
        self.dismiss_workers()
        self.scheduler.kill()
