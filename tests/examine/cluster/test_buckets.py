"""Workers near a bucket do the reading."""

from tests.support.commands import environment
from tests.support.s3_proxy import Proxy, error


def test_workers_read_the_bucket_and_one_at_another_service_is_named(cli, cluster, bucket):
    for name in "abc":
        bucket.put(name, name.encode())
    at = (bucket.url, "--sidecar-dir", bucket.records, "--json", *cluster.flags)
    # Only the worker's key may download.
    denied = error(403, "AccessDenied")
    bucket.proxy.fault = lambda request: (
        denied if request.is_download and "WORKER" not in request.headers["authorization"] else None
    )
    cluster.add_workers(env=environment(AWS_ACCESS_KEY_ID="MADEUPWORKER"))
    assert cli("scan", *at).counts == {"new": 3}
    bucket.put("b", b"other")
    assert cli("verify", *at).counts == {"ok": 2, "changed": 1}

    cluster.dismiss_workers()
    with Proxy().leading_to(bucket.server.port) as other:
        cluster.add_workers(env=environment(AWS_ENDPOINT_URL=other.url))
        found = cli("verify", *at)
    assert "at another service" in found.err
    assert (other.downloads, found.counts.get("ok")) == ([], None)
