"""The systemd units and the install script, without touching this host's own systemd."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support.files import CHECKOUT, put

UNITS = sorted((CHECKOUT / "systemd").glob("premisagent*"))
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd-analyze")


@needs_systemd
def test_units_verify_without_complaint():
    result = subprocess.run(["systemd-analyze", "verify", *UNITS], capture_output=True, text=True)
    assert (result.returncode, "premisagent" in result.stderr) == (0, False), result.stderr


@needs_systemd
@pytest.mark.parametrize("name", [each.name for each in UNITS if each.suffix == ".service"])
def test_exposure_is_three_or_lower(name):
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=30"]
    assert (
        subprocess.run([*command, CHECKOUT / "systemd" / name], capture_output=True).returncode == 0
    )


def test_install_twice_and_uninstall(tmp_path):
    # The dependencies are borrowed, to save time. The test of the wheel installs them anew.
    borrowed = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}

    def install(*flags):
        env = borrowed | {"DESTDIR": str(tmp_path), "PYTHON": sys.executable}
        # To pip, "0" turns these two on.
        env |= {"PIP_NO_COMPILE": "0", "PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_DEPS": "1"}
        subprocess.run([CHECKOUT / "scripts/install", *flags], env=env, check=True)

    install()
    config = put(tmp_path / "etc/premisagent/config.toml", b"jobs = 1")
    record = put(tmp_path / "var/lib/premisagent/archive/a.premis.ttl")
    install()
    launcher = tmp_path / "usr/local/bin/premisagent"
    subprocess.run([launcher, "config", "check", config], check=True, cwd=tmp_path, env=borrowed)
    assert len(list((tmp_path / "etc/systemd/system").iterdir())) == len(UNITS)
    install("--uninstall")
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {config, record}
    assert config.read_bytes() == b"jobs = 1"
