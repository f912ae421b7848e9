"""The storages that `test_interface.py` is run on. A new kind adds its fixture to `STORAGES`."""

import os

import pytest

from premisagent.storage.choose_storage import storage_at
from tests.support.buckets import Bucket
from tests.support.fuse import Fuse
from tests.support.s3_proxy import drops_and_delays


class LocalStock:
    """A storage, and the means to change what it holds behind its back."""

    def __init__(self, root):
        self._root = os.fsencode(root)
        self.storage = storage_at(self._root)

    def put(self, path, data):
        """Replace the file as a whole, as an upload or an editor does."""
        target = os.path.join(self._root, path)
        os.makedirs(os.path.dirname(target), exist_ok=True)
        with open(new := self._root + b".new", "wb") as file:
            file.write(data)
        os.replace(new, target)

    def remove(self, path):
        os.unlink(os.path.join(self._root, path))


@pytest.fixture
def local_stock(root):
    return LocalStock(root)


def _unreliable_bucket(request, server, tmp_path):
    server = request.getfixturevalue(server)
    proxy = request.getfixturevalue("s3_endpoint")
    with proxy.leading_to(server.port):
        proxy.fault = drops_and_delays()
        yield Bucket(server, proxy, tmp_path / "records")


@pytest.fixture
def moto_stock(request, tmp_path):
    yield from _unreliable_bucket(request, "moto_server", tmp_path)


@pytest.fixture
def seaweed_stock(request, tmp_path):
    yield from _unreliable_bucket(request, "seaweed_server", tmp_path)


STORAGES = ["local_stock", "moto_stock", "seaweed_stock"]


@pytest.fixture(params=STORAGES)
def stock(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def fuse(tmp_path):
    mounts = Fuse(tmp_path)
    yield mounts
    mounts.close()
