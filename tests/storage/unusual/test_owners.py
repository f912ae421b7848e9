"""Who owns what root writes, and who may read a sidecar."""

import os
import re
import shutil
import subprocess

import pytest

from tests.support.commands import unprivileged
from tests.support.files import CHECKOUT, flip, put, sidecar

SERVICE, OWNER, GROUP = 999, 1234, 4321
PEOPLE = [(SERVICE, 7), (5555, GROUP), (5556, 7), (5557, 0), (5558, 8888)]
pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as others")


def setfacl(*arguments):
    if not shutil.which("setfacl") or subprocess.run(["setfacl", *arguments]).returncode:
        pytest.skip("there are no ACLs here")


def readers(path):
    """Ask the kernel. From within the folder, as those above it are private to the tests."""

    def reads(user, group):
        ids = {"user": user, "group": group, "extra_groups": []}
        return not subprocess.run(["test", "-r", path.name], cwd=path.parent, **ids).returncode

    return {user for user, group in PEOPLE if reads(user, group)}


@pytest.fixture
def guarded(root):
    """Files whose modes mislead, in a folder that gives new files an ACL of its own."""
    root.chmod(0o755)
    lists = {
        "mask": (0o600, f"u:{SERVICE}:r"),
        "denied": (0o644, "u:5556:-"),
        "named-group": (0o600, "g:8888:r"),
        "group-denied": (0o604, ""),
        "plain": (0o640, ""),
    }
    for name, (mode, entry) in lists.items():
        os.chown(put(root / name), OWNER, GROUP), (root / name).chmod(mode)
        if entry:
            setfacl("-m", entry, root / name)
    setfacl("-m", "d:u:5556:r", root)
    return [root / name for name in lists]


def test_sidecar_has_the_readers_of_its_file(cli, scan, verify, root, guarded):
    expected = [readers(file) for file in guarded]
    assert expected[0] == {SERVICE}
    for run in (scan, verify):
        assert run().code == 0
        assert [readers(sidecar(file)) for file in guarded] == expected
    sidecar(guarded[0]).unlink(), setfacl("-m", "u:5557:-", guarded[1])
    scan()
    assert [readers(sidecar(file)) for file in guarded[:2]] == list(map(readers, guarded[:2]))
    guarded[0].unlink()
    assert cli("forget", guarded[0], "--reason", "gone").code == 0
    assert readers(sidecar(guarded[0])) == {SERVICE}


@pytest.mark.parametrize("refusal", ["--xattr-none", "--chgrp-deny", "--chgrp-ignore"])
def test_sidecar_that_cannot_be_like_its_file_has_fewer_readers(fuse, scan, guarded, refusal):
    assert scan("--sidecar-dir", fuse.bindfs(refusal) / "r").code == 0
    (records := fuse.behind("bindfs") / "r").chmod(0o755)
    for file in guarded:
        assert readers(sidecar(records / file.name)) <= readers(file), file.name


def test_what_root_leaves_among_the_records_is_their_owners(cli, scan, root, tmp_path, replica):
    (home := tmp_path / "lib").mkdir(), os.chown(home, SERVICE, SERVICE)
    file = put(root / "box/deep/a.txt")
    assert scan("--sidecar-dir", home / "archive").code == 0
    copy = replica()
    flip(file)
    for command in (("verify",), ("repair", "--from", copy), ("query", "ASK {}"), ("reindex",)):
        assert cli(command[0], root, *command[1:]).code in (0, 1)
    others = {path for path in home.rglob("*") if path.stat().st_uid != SERVICE}
    kept = set(home.rglob("quarantine/*"))
    assert others - kept == {sidecar(home / "archive/box/deep/a.txt")}


def test_doctor_finds_records_that_are_closed_to_the_user(scan, root, tmp_path):
    put(root / "box/a.txt"), scan("--sidecar-dir", tmp_path / "r")
    os.chown(tmp_path / "r/box", OWNER, GROUP)
    found = unprivileged("doctor", root)
    assert (found.code != 0, f"chown -R USER {tmp_path}/r" in found.out) == (True, True)


@pytest.mark.parametrize("unit", ["premisagent.service", "premisagent-check.service"])
def test_units_allow_mincore_and_let_others_read_the_metrics(scan, root, tmp_path, unit):
    said = dict(re.findall(r"(?m)^(\w+)=(.*)", (CHECKOUT / "systemd" / unit).read_text()))
    assert "mincore" in said["SystemCallFilter"].split()
    example = (CHECKOUT / "systemd/config.toml").read_text()
    assert f'metrics-file = "/var/cache/{said["CacheDirectory"]}/' in example
    assert int(said["CacheDirectoryMode"], 8) & 0o005 == 0o005
    put(root / "a.txt")
    before = os.umask(int(said["UMask"], 8))
    try:
        scan("--metrics-file", tmp_path / "m.prom")
    finally:
        os.umask(before)
    assert (tmp_path / "m.prom").stat().st_mode & 0o777 == 0o644
