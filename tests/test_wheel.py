"""The built wheel works on its own, away from the checkout."""

import os
import shutil
import subprocess
import sys

from tests.support.files import CHECKOUT
from tests.support.graphs import Described


def test_wheel_installed_elsewhere_scans(tmp_path):
    def run(*command):
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", CHECKOUT)
    run(sys.executable, "-m", "venv", "--without-pip", "elsewhere")
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    run(sys.executable, "-m", "uv", "pip", "install", "--python", "elsewhere/bin/python", wheel)
    shutil.copytree(
        CHECKOUT / "testdata", tmp_path / "data", ignore=shutil.ignore_patterns("*.premis*")
    )
    run("elsewhere/bin/premisagent", "scan", "data", "--engine", "both")
    assert Described(tmp_path / "data/report.docx").puids() == ["fmt/412"]
