"""Stubs, which here are sparse files: they too have a size and no blocks."""

import os
import subprocess

import pytest

from premisagent.storage.local.mounts import Mounts
from tests.support.files import put, sidecar
from tests.support.verdicts import verdict

SIZE = 1 << 16


def stub(path):
    os.truncate(put(path, b""), SIZE)
    if path.stat().st_blocks:
        pytest.skip("this file system has no sparse files")
    return path


@pytest.fixture(params=["local", "bindfs"])
def top(request, root, fuse):
    return root if request.param == "local" else fuse.bindfs()


def unchecked(cli, top):
    return cli("status", top, "--json").json["unchecked"]


def test_new_stub_is_unchecked_until_it_is_read_or_gone(cli, scan, top):
    put(top / "a.txt"), put(top / "empty", b""), scan(at=top)
    first, second = stub(top / "first.mov"), stub(top / "second.mov")
    for flags in (("--dry-run",), ()):
        found = scan("--skip-offline", *flags, at=top)
        assert (found.code, found.json["left_offline"], found.json["bytes_read"]) == (3, 2, 0)
    assert (verdict(cli, top), unchecked(cli, top), sidecar(first).exists()) == (3, 2, False)
    second.unlink()
    assert (scan("--skip-offline", at=top).code, unchecked(cli, top)) == (3, 1)
    assert scan(at=top).code == verdict(cli, top) == 0


def test_recorded_stub_is_unchecked_and_uses_up_no_limit(cli, scan, verify, top):
    file = stub(top / "tape.mov")
    scan(at=top), put(top / "a.txt"), scan(at=top)
    assert scan("--skip-offline", at=top).code == 0
    assert verify("--skip-offline", "--older-than", "1d", at=top).code == 0
    found = verify("--skip-offline", "--max-bytes", "100", at=top)
    assert (found.code, found.counts, found.json["bytes_read"] < SIZE) == (3, {"ok": 1}, True)
    assert "1 offline file was left unread" in found.err
    assert (verdict(cli, top), unchecked(cli, top), verdict(cli, top / "a.txt")) == (3, 1, 0)
    file.write_bytes(bytes(SIZE))
    assert verify("--skip-offline", at=top).code == verdict(cli, top) == 0


def test_renamed_stub_is_not_called_missing(scan, root):
    file = stub(root / "tape.mov")
    scan(), file.rename(root / "other.mov")
    found = scan("--skip-offline")
    assert (found.code, found.states, found.json["bytes_read"]) == (3, {}, 0)
    assert (found := scan()).states == {"other.mov": "moved"}
    assert found.code == 0


def test_only_file_systems_known_to_be_local_are_trusted_to_notify():
    mounts = Mounts()
    mounts.kinds = {b"/": "ext4", b"/usb": "exfat", b"/tape": "ltfs", b"/new": "unheard-of"}
    assert mounts.remote_under(b"/") == {"ltfs", "unheard-of"}


def test_watcher_polls_and_leaves_stubs_alone(fuse, watch, cli):
    top = fuse.bindfs()
    file = stub(top / "tape.mov")
    subprocess.run(["touch", "-d", "1 hour ago", put(top / "a.txt")], check=True)
    watcher = watch(top, "--skip-offline", "--settle", "0").says("polling").says("1 new")
    assert watcher.stop() == 0
    assert (sidecar(file).exists(), unchecked(cli, top)) == (False, 1)
