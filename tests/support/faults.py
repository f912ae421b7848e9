"""Faults that cannot be caused on demand, put into the product's processes as they start."""

import textwrap

from tests.support.commands import environment

_ENGINE = """
import os, time, pygfried
real = pygfried.identify
def identify(path, detailed):
    with open(path, "rb") as file:
        if b"POISON" in file.read(100):
            with open({log!r}, "a") as log:
                log.write("x")
            {action}
    return real(path, detailed=detailed)
pygfried.identify = identify
real_many = pygfried.identify_many
def identify_many(paths):
    for path in paths:
        identify(path, True)
    return real_many(paths)
pygfried.identify_many = identify_many
"""
_READ = """
import errno, os, time
real = os.pread
def pread(descriptor, count, offset):
    path = os.readlink(f"/proc/self/fd/{{descriptor}}")
    data = real(descriptor, count, offset)
    if path.endswith({name!r}) and offset == 0:
        with open({log!r}, "a") as log:
            log.write("x")
        nth = os.path.getsize({log!r})
        {action}
    return data
os.pread = pread
"""


class Faults:
    """Each method returns the environment for a run with that fault."""

    def __init__(self, folder):
        folder.mkdir()
        self._folder, self._log = folder, folder / "hits"

    @property
    def hits(self):
        return len(self._log.read_text()) if self._log.exists() else 0

    def code(self, source):
        (self._folder / "sitecustomize.py").write_text(textwrap.dedent(source))
        return environment(path=[self._folder], PYTHONDONTWRITEBYTECODE=1)

    def in_worker(self, source):
        guard = "import sys\nif 'examine.workers.main' in ' '.join(sys.orig_argv):\n"
        return self.code(guard + textwrap.indent(textwrap.dedent(source), "    "))

    def engine(self, action):
        """siegfried does `action` for a file that starts with POISON."""
        return self.in_worker(_ENGINE.format(action=action, log=str(self._log)))

    def read(self, name, action):
        """Each reading of `name` does `action`, which can use `path`, `data` and `nth`."""
        return self.in_worker(_READ.format(name=name, action=action, log=str(self._log)))
