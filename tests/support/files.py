"""Make, damage and inspect files."""

import os
import time
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def shared(name):
    path = CHECKOUT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not there")
    return path


def put(path, data=None):
    """Write a file; by default its content is its name, so that no two are alike."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"This is " + os.fsencode(path.name) + b"\n" if data is None else data)
    return path


def flip(path):
    """Change one byte and keep the modification time, as failing storage does."""
    before, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def edit(path, more=b"and more\n"):
    later = path.stat().st_mtime_ns + 10_000_000_007
    path.write_bytes(path.read_bytes() + more)
    os.utime(path, ns=(later, later))


def sidecar(path):
    return path.with_name(path.name + ".premis.ttl")


def snapshot(folder, state=False):
    """Return what changes whenever anything below a folder is written."""
    return {
        path: (path.lstat().st_ino, path.lstat().st_ctime_ns)
        for path in folder.rglob("*")
        if path.is_file() and (state or ".premisagent" not in path.parts)
    }


def until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "what was waited for never happened"
        time.sleep(0.02)
    return result
