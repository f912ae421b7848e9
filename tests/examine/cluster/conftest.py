"""Fixtures for runs on a real Dask cluster."""

import contextlib

import dask.config
import distributed  # noqa: F401  (a setting made before its defaults are loaded takes them with it)
import pytest

from premisagent.examine.cluster import pool
from tests.support.clusters import Cluster
from tests.support.files import put


@pytest.fixture(scope="module")
def standing_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def cluster(standing_cluster):
    """A scheduler, to which a test adds the workers it wants."""
    yield standing_cluster
    standing_cluster.dismiss_workers()


@pytest.fixture(scope="class")
def on(standing_cluster):
    """A cluster with one worker, which a class of tests shares."""
    standing_cluster.add_workers()
    yield standing_cluster
    standing_cluster.dismiss_workers()


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(pool, "_BATCH_FILES", 2)


@pytest.fixture
def patience():
    """Set how long a run waits for a scheduler or for workers."""
    with contextlib.ExitStack() as settings:
        yield lambda wait: settings.enter_context(
            dask.config.set({"distributed.comm.timeouts.connect": wait})
        )


@pytest.fixture
def recorded(root, scan):
    """Six files, described here one by one, so that `verify` takes them in this order."""
    for name in ("a/1", "a/2", "a/3", "b/4", "b/5", "b/6"):
        put(root / f"{name}.txt")
        assert scan().counts["new"] == 1
