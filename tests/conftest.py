"""Fixtures for all tests."""

import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from premisagent.cli import main
from premisagent.commands import open_collection
from premisagent.examine.workers.pool import Pool
from premisagent.pipeline import build_record_in_worker
from premisagent.storage.s3.client import forget_client
from tests.support import buckets, s3_proxy
from tests.support.commands import Outcome
from tests.support.faults import Faults
from tests.support.files import shared
from tests.support.watching import Watcher

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Before any fixture, so that the workers and servers which outlive a test inherit it too.
ENDPOINT = s3_proxy.Proxy()
buckets.confine_clients(os.environ, ENDPOINT.url)


class _WarmPool(Pool):
    """Keeps its workers between commands, as loading an engine takes longer than most tests."""

    def __exit__(self, *_):
        self.warnings.clear()


@pytest.fixture(scope="session")
def warm_pool():
    pool = _WarmPool(2)
    yield pool
    pool.close()


@pytest.fixture
def cli(warm_pool, monkeypatch, capsys):
    """Run the command line in this process."""

    def pool(jobs, time_limit, rate):
        return Pool(jobs, time_limit, rate) if jobs or time_limit or rate else warm_pool

    monkeypatch.setattr(open_collection, "Pool", pool)
    # The spawned commands take the other way.
    monkeypatch.setattr(build_record_in_worker, "WORTH_IT", 2)
    monkeypatch.setenv("PREMISAGENT_DEBUG", "1")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["premisagent", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main.main()
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def state_home(tmp_path_factory, monkeypatch):
    """Each test has its own memory of where states are kept."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    return folder


@pytest.fixture(autouse=True)
def _no_way_to_aws():
    """Every S3 client has made-up keys, no metadata service, and the suite's own endpoint."""
    buckets.confine_clients(os.environ, ENDPOINT.url)


@pytest.fixture
def aws_settings(monkeypatch):
    """Change variables for this process's next client, which does not outlive the test."""

    def change(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        buckets.require_confined()
        forget_client()

    yield change
    forget_client()


@pytest.fixture
def s3_endpoint():
    return ENDPOINT


@pytest.fixture(scope="session")
def moto_server():
    with buckets.moto() as server:
        yield server


@pytest.fixture(scope="session")
def seaweed_server(tmp_path_factory):
    if buckets.weed() is None:
        pytest.skip("SeaweedFS is not installed; .ci/run gets it from conda-forge")
    with buckets.seaweed(tmp_path_factory.mktemp("weed")) as server:
        yield server


@pytest.fixture
def bucket(request, tmp_path):
    """A new bucket behind the suite's proxy: on moto, or on the server that a parameter names."""
    server = request.getfixturevalue(f"{getattr(request, 'param', 'moto')}_server")
    with ENDPOINT.leading_to(server.port):
        yield buckets.Bucket(server, ENDPOINT, tmp_path / "records")


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "archive"
    folder.mkdir()
    return folder


@pytest.fixture
def scan(cli, root):
    return lambda *flags, at=root: cli("scan", at, "--json", *flags)


@pytest.fixture
def corpus(root):
    shutil.copytree(shared("corpus"), root, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for path in (root, *root.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)
    return root


@pytest.fixture
def faults(tmp_path):
    return Faults(tmp_path / "faults")


@pytest.fixture
def mount():
    """Mount something for the length of a test, which is skipped where that is not allowed."""
    points = []

    def at(point, *arguments):
        if subprocess.run(["mount", *map(str, arguments), point], capture_output=True).returncode:
            pytest.skip("this user may not mount file systems")
        points.append(point)

    yield at
    for point in reversed(points):
        subprocess.run(["umount", "--lazy", point], capture_output=True)


@pytest.fixture
def watch(tmp_path):
    watchers = []

    def start(*arguments, **popen):
        watchers.append(Watcher(tmp_path / f"watch{len(watchers)}.log", *arguments, **popen))
        return watchers[-1]

    yield start
    for watcher in watchers:
        watcher.process.kill()
        watcher.process.wait()


@pytest.fixture
def verify(cli, root):
    return lambda *flags, at=root: cli("verify", at, "--json", *flags)


@pytest.fixture
def inspect(cli, root):
    return lambda *flags, at=root: cli("inspect", at, "--json", *flags)


@pytest.fixture
def replica(root, tmp_path):
    """Copy the collection as it is when this is called."""

    def copy():
        subprocess.run(["cp", "-a", root, tmp_path / "replica"], check=True)
        return tmp_path / "replica"

    return copy


@pytest.fixture
def keys(tmp_path):
    def make(name, algorithm="ed25519"):
        private, public = tmp_path / f"{name}.pem", tmp_path / f"{name}.pub"
        subprocess.run(
            ["openssl", "genpkey", "-quiet", "-algorithm", algorithm, "-out", private], check=True
        )
        subprocess.run(["openssl", "pkey", "-in", private, "-pubout", "-out", public], check=True)
        return private, public

    return make
