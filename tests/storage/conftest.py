"""The storages that `test_interface.py` is run on. A new kind adds its fixture to `STORAGES`."""

import os

import pytest

from premisagent.storage.roots import storage_at
from tests.support.fuse import Fuse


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


STORAGES = ["local_stock"]


@pytest.fixture(params=STORAGES)
def stock(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def fuse(tmp_path):
    mounts = Fuse(tmp_path)
    yield mounts
    mounts.close()
