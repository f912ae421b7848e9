"""Start a real clamd on a Unix socket, with a database of one made-up virus."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.files import until

VIRUS = b"This sentence stands in for a virus."
VIRUS_NAME = "Test.Sentence.UNOFFICIAL"
LARGEST = 100_000


@contextlib.contextmanager
def running_clamd(*settings):
    """Yield the socket's path. `.ci/run` puts the program beside the environment's Python."""
    places = os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"], "/usr/sbin"))
    program = shutil.which("clamd", path=places)
    if program is None:
        pytest.skip("clamd is not installed")
    with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
        folder, socket = Path(name), Path(name, "socket")
        (folder / "test.ndb").write_text(f"Test.Sentence:0:*:{VIRUS.hex()}\n")
        lines = (
            *(f"LocalSocket {socket}", f"DatabaseDirectory {folder}", "Foreground yes"),
            *(f"MaxFileSize {LARGEST}", *settings, ""),
        )
        (folder / "clamd.conf").write_text("\n".join(lines))
        with subprocess.Popen(
            [program, "-c", folder / "clamd.conf"], stdout=subprocess.DEVNULL
        ) as process:
            try:
                until(lambda: socket.exists() or process.poll() is not None)
                assert process.poll() is None
                yield str(socket)
            finally:
                process.kill()
