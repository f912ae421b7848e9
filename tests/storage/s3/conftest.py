"""Fixtures for commands on a bucket."""

import pytest


@pytest.fixture
def on_bucket(cli, bucket):
    """Run a command on the bucket, or a path in it, with the proxy's log holding just this run."""

    def run(command, *flags, at="", as_json=True):
        bucket.proxy.requests.clear()
        bucket.proxy.bytes_downloaded = 0
        where = f"{bucket.url}/{at}" if at else bucket.url
        json = ["--json"] * as_json
        return cli(command, where, "--sidecar-dir", bucket.records, *json, *flags)

    return run


@pytest.fixture
def scanned(bucket, on_bucket):
    """A bucket with the records of `a.txt`, `box/b.txt` and `box/c.txt`."""
    for path in ("a.txt", "box/b.txt", "box/c.txt"):
        bucket.put(path, f"The text of {path}\n".encode())
    assert on_bucket("scan").counts == {"new": 3}
    return bucket
