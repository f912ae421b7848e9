"""Several digests of a large file, each on its own thread, are right or are not reported."""

import hashlib
import random
import threading
import zlib

import pytest

from premisagent.examine import digests
from premisagent.model.algorithms import Algorithm
from tests.support.files import put

NOISE = random.Random(0).randbytes(1 << 20)
SEVERAL = (Algorithm.SHA256, Algorithm.MD5, Algorithm.CRC32)


def _several(file):
    with file.open("rb") as stream:
        chunks = iter(lambda: stream.read(1 << 20), b"")
        return digests.digest(chunks, file.stat().st_size, SEVERAL, lambda _: None)[0]


@pytest.mark.parametrize("threads_allowed", [True, False])
def test_several_digests_of_a_large_file_are_right(root, monkeypatch, threads_allowed):
    data, started, real = NOISE * 9 + b"end", [], threading.Thread.start

    def start(thread):
        if not threads_allowed:
            raise RuntimeError("can't start new thread")
        started.append(thread)
        real(thread)

    monkeypatch.setattr(threading.Thread, "start", start)
    assert list(_several(put(root / "master", data)).values()) == [
        hashlib.sha256(data).hexdigest(),
        hashlib.md5(data).hexdigest(),
        f"{zlib.crc32(data):08x}",
    ]
    assert [thread.is_alive() for thread in started] == [False] * 3 * threads_allowed


def test_digest_that_fails_on_its_thread_is_not_reported(root, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(zlib, "crc32", fail)
    with pytest.raises(MemoryError):
        _several(put(root / "master", NOISE * 9))
