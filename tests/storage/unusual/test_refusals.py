"""Storage that refuses a name, a mode, shared memory or, for a while, a reading."""

import shutil
import subprocess
import sys

import pytest

from tests.support.files import flip, put, sidecar
from tests.support.verdicts import verdict

HOLDER = """
import fcntl, os, signal, sys, time
file = os.open(sys.argv[1], os.O_RDWR)
def give_up(*_):
    time.sleep(0.1)
    fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    print("asked", flush=True)
signal.signal(signal.SIGIO, give_up)
fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
print("held", flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("leased", ["a.txt", "a.txt.premis.ttl"])
def test_lease_is_waited_for(root, scan, verify, leased):
    put(root / "a.txt"), scan()
    command, pipe = [sys.executable, "-c", HOLDER, root / leased], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as holder:
        if holder.stdout.readline() != b"held\n":
            pytest.skip("this file system has no leases")
        assert verify().counts == {"ok": 1}
        assert holder.communicate()[0] == b"asked\n"


def test_refused_chmod_and_chown_stop_no_output(fuse, cli, scan, root):
    disk = fuse.bindfs("--chmod-deny", "--chown-deny", "--chgrp-deny")
    shutil.chown(put(root / "a.txt"), 1234, 4321)
    assert scan("--sidecar-dir", disk / "r", "--metrics-file", disk / "m.prom").code == 0
    for _ in range(2):
        assert cli("report", root, "-o", disk / "report.html").code == 0
        assert cli("export", root, "--format", "csv", "-o", disk / "all.csv").code == 0
    written = ("r/a.txt.premis.ttl", "m.prom", "report.html", "all.csv")
    assert all((disk / name).stat().st_size for name in written)


@pytest.mark.parametrize("name", ["talk 10:30.txt", "what?/a.txt"])
def test_sidecar_that_cannot_be_written_is_reported_until_it_is(fuse, cli, root, name):
    flags = ("--sidecar-dir", fuse.exfat() / "r")
    put(root / name), put(root / "fine.txt")
    for command in ("scan", "scan", "verify", "reindex", "status"):
        found = cli(command, root, "--json", *flags)
        assert (found.code, "sidecar could not be written" in found.detail(name)) == (3, True)
    (root / name).rename(root / "talk.txt")
    assert cli("scan", root, *flags).code == verdict(cli, root, *flags) == 0
    assert sidecar(flags[1] / "talk.txt").exists()


@pytest.mark.parametrize("comes_with_catalog", [False, True])
def test_catalog_works_without_shared_memory(fuse, cli, scan, verify, root, comes_with_catalog):
    put(root / "a.txt"), put(root / "b.txt")
    assert not comes_with_catalog or scan().code == 0
    top = shutil.copytree(root, fuse.mergerfs() / "c")
    assert not comes_with_catalog or cli("status", top, "--json").json["files"] == 2
    assert scan(at=top).code == verdict(cli, top) == 0
    flip(top / "a.txt")
    assert verify(at=top).states == {"a.txt": "corrupt"}
    assert verdict(cli, top) == 1
