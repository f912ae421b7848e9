"""A fault on the way to a bucket is never taken for damage, and never for a check."""

import importlib.util
import itertools

import pytest
from botocore import exceptions

from premisagent.pipeline import stop_on_outage
from premisagent.storage.s3 import failures
from tests.support import buckets
from tests.support.files import put
from tests.support.s3_proxy import Fault, Proxy, cut, error


def everything_said(bucket, *outcomes):
    kept = (path.read_bytes() for path in bucket.records.rglob("*") if path.is_file())
    return b"".join((*kept, *((each.out + each.err).encode() for each in outcomes)))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (error(404, "NoSuchBucket"), "no such bucket"),
        (error(400, "ExpiredToken", buckets.KEY_ID), "have expired"),
        (error(403, "AccessDenied", buckets.KEY_ID), "s3:ListBucket"),
    ],
)
def test_bucket_out_of_reach_makes_nothing_missing_and_nothing_well(
    scanned, on_bucket, fault, words
):
    scanned.proxy.fault = lambda request: fault
    outcomes = [on_bucket(*each) for each in (["status"], ["scan"], ["verify", "--dry-run"])]
    for each in outcomes:
        assert (each.code, each.states) == (3, {})
        assert words in each.out + each.err
    shown = on_bucket("show", at="a.txt")
    assert (shown.code, "x-fmt/111" in shown.out, words in shown.err) == (0, True, True)
    said = everything_said(scanned, *outcomes)
    for secret in (buckets.KEY_ID, buckets.SECRET, "127.0.0.1", "us-east-1"):
        assert secret.encode() not in said
    scanned.proxy.reset()
    assert (on_bucket("scan").code, on_bucket("status").code) == (0, 0)


@pytest.mark.parametrize("fault", [error(503, "SlowDown"), error(403, "AccessDenied"), cut(0)])
def test_object_that_cannot_be_had_is_unreadable_until_it_can(scanned, on_bucket, fault):
    scanned.proxy.fault = lambda request: fault if request.key.endswith("a.txt") else None
    found = on_bucket("verify")
    assert (found.code, found.states, found.counts["ok"]) == (3, {"a.txt": "unreadable"}, 2)
    scanned.proxy.reset()
    assert on_bucket("scan").counts == {"ok": 3}


def test_run_ends_when_its_credentials_do(scanned, on_bucket, monkeypatch):
    monkeypatch.setattr(stop_on_outage, "MOST_IN_A_ROW", 2)
    expired = error(400, "ExpiredToken")
    scanned.proxy.fault = lambda request: expired if request.is_download else None
    found = on_bucket("verify")
    assert (found.code, set(found.states.values())) == (3, {"unreadable"})
    assert "nothing can be read" in found.err


def test_uploaded_sidecar_that_cannot_be_had_leaves_its_file_without_a_record(
    root, scan, bucket, on_bucket
):
    put(root / "a.txt"), put(root / "gone.txt")
    scan()
    bucket.upload(root)
    bucket.put("a.txt", b"damaged on the way"), bucket.remove("gone.txt")
    denied = error(403, "AccessDenied")
    bucket.proxy.fault = lambda request: denied if request.key.endswith(".ttl") else None
    assert on_bucket("scan").counts == {"unreadable": 2}
    bucket.proxy.reset()
    assert on_bucket("scan").states == {"a.txt": "changed", "gone.txt": "missing"}


def test_object_that_is_replaced_during_every_reading_gets_no_record(bucket, on_bucket):
    versions = (bytes([number]) * 1_100_000 for number in itertools.count())
    bucket.put("a", next(versions))
    replace = Fault(after=9, meanwhile=lambda: bucket.put("a", next(versions)))
    bucket.proxy.fault = lambda request: replace if request.is_download else None
    assert on_bucket("scan").states == {"a": "unstable"}
    assert list(bucket.records.glob("*.ttl")) == []


def test_checks_count_only_for_the_service_that_was_read(scanned, on_bucket, aws_settings):
    """Replication keeps the name, the ETags and the times, so they cannot tell stores apart."""
    with Proxy().leading_to(scanned.server.port) as other:
        aws_settings(AWS_ENDPOINT_URL=other.url)
        found = on_bucket("status")
        assert (found.code, found.json["unchecked"]) == (3, 3)
        assert on_bucket("verify", "--older-than", "1y", "--jobs", "1").counts == {"ok": 3}
        assert (len(other.downloads), on_bucket("status").code) == (3, 0)


def test_wrong_keys_are_named_as_that(seaweed_server, s3_endpoint, cli, aws_settings, tmp_path):
    aws_settings(AWS_SECRET_ACCESS_KEY="another made-up secret")
    with s3_endpoint.leading_to(seaweed_server.port):
        found = cli("scan", "s3://vault", "--sidecar-dir", tmp_path)
    assert (found.code, list(tmp_path.iterdir())) == (3, [])
    assert "credentials were refused" in found.err


@pytest.mark.parametrize(
    ("raised", "words"),
    [
        (exceptions.NoCredentialsError(), "AWS_PROFILE"),
        (exceptions.UnauthorizedSSOTokenError(), "cannot be had"),
        (exceptions.EndpointConnectionError(endpoint_url="PRIVATE"), "cannot be reached"),
        (exceptions.ReadTimeoutError(endpoint_url="PRIVATE"), "in time"),
        (exceptions.SSLError(endpoint_url="PRIVATE", error="PRIVATE"), "AWS_CA_BUNDLE"),
        (exceptions.ConnectionClosedError(endpoint_url="PRIVATE"), "broke off"),
    ],
)
def test_boto3s_errors_are_put_in_words_that_give_nothing_away(raised, words):
    said = str(failures.of_request(raised))
    assert words in said
    assert "PRIVATE" not in said


def test_profile_that_is_not_there_is_a_usage_error(cli, aws_settings, tmp_path):
    aws_settings(AWS_PROFILE="absent")
    found = cli("scan", "s3://vault", "--sidecar-dir", tmp_path)
    assert (found.code, "AWS_PROFILE" in found.err) == (2, True)


def test_without_the_extra_the_error_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    found = cli("scan", "s3://vault", "--sidecar-dir", tmp_path)
    assert (found.code, "premisagent[s3]" in found.err) == (2, True)
