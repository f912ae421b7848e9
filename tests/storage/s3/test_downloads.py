"""One object, and what can befall its download."""

import itertools
import random
import time
from contextlib import closing

import pytest

from premisagent.storage.interface import OutageError, read_start
from premisagent.storage.s3 import client, open_object
from tests.support.s3_proxy import Fault, cut, error

DATA = random.Random(1).randbytes((2 << 20) + 5)
ON_BOTH = pytest.mark.parametrize("bucket", ["moto", "seaweed"], indirect=True)


def content(file):
    return b"".join(file.chunks(file.stat(), uncached=False, keep=lambda: False))


@pytest.fixture
def fresh_client(aws_settings):
    aws_settings(AWS_MAX_ATTEMPTS="1")


@ON_BOTH
def test_stream_that_keeps_breaking_is_resumed_where_it_broke(bucket):
    bucket.put("a", DATA)
    bucket.proxy.fault = lambda request: cut(300_000)
    with closing(bucket.storage.open(b"a")) as file:
        assert content(file) == DATA
    assert bucket.proxy.bytes_downloaded == len(DATA)


def test_stream_that_gets_nowhere_is_given_up(bucket, monkeypatch):
    monkeypatch.setattr(open_object, "_PAUSES", (0, 0))
    bucket.put("a", DATA)
    bucket.proxy.fault = lambda request: cut(0 if "range" in request.headers else 10)
    with closing(bucket.storage.open(b"a")) as file, pytest.raises(OutageError, match="byte 10"):
        content(file)


def test_stream_that_stalls_is_resumed(bucket, monkeypatch, fresh_client):
    monkeypatch.setattr(client, "READ_TIMEOUT", 1.0)
    bucket.put("a", DATA)
    stall = Fault(after=1 << 20, meanwhile=lambda: time.sleep(3), hangs_up=True)
    bucket.proxy.fault = lambda request: None if "range" in request.headers else stall
    with closing(bucket.storage.open(b"a")) as file:
        assert content(file) == DATA
    assert bucket.proxy.requests[-1].headers["range"].startswith("bytes=1048576-")


def test_throttled_request_is_tried_again(bucket):
    bucket.put("a", b"text")
    answers = itertools.chain([error(503, "SlowDown")], itertools.repeat(None))
    bucket.proxy.fault = lambda request: next(answers)
    assert read_start(bucket.storage, b"a", 9) == b"text"


@pytest.mark.parametrize(
    ("bucket", "hangs_up", "without"),
    [
        ("moto", False, ()),
        ("moto", True, ()),
        ("moto", True, ("if-match",)),
        ("seaweed", True, ()),
    ],
    indirect=["bucket"],
)
def test_replacement_in_mid_read_shows_and_is_never_mixed_in(bucket, hangs_up, without):
    bucket.put("a", DATA)
    replace = Fault(after=9, meanwhile=lambda: bucket.put("a", DATA[::-1]), hangs_up=hangs_up)
    faults = itertools.chain([replace], itertools.repeat(Fault(without=without)))
    bucket.proxy.fault = lambda request: next(faults)
    with closing(bucket.storage.open(b"a")) as file:
        before = file.stat()
        assert DATA.startswith(content(file))
        assert file.stat().stamp != before.stamp


def test_server_that_ignores_a_range_does_not_get_its_start_read_twice(bucket):
    bucket.put("a", DATA)
    bucket.proxy.fault = lambda request: Fault(after=9, hangs_up=True, without=("range",))
    with closing(bucket.storage.open(b"a")) as file, pytest.raises(OSError, match="another range"):
        content(file)


@pytest.mark.parametrize(
    "answer", [error(404, "NoSuchBucket"), Fault(answer=(404, b"<h1>Not here</h1>"))]
)
def test_only_the_servers_own_word_makes_an_object_absent(bucket, answer):
    bucket.proxy.fault = lambda request: answer
    with pytest.raises(OSError, match=r"bucket|404") as raised:
        bucket.storage.open(b"a")
    assert not isinstance(raised.value, FileNotFoundError)


@ON_BOTH
def test_later_downloads_are_the_same_as_the_first_which_boto3_makes(bucket, fresh_client):
    names = ["plain", "sp ace+%2F?#&=~'\u00e9", "gzip"]
    for name in names:
        bucket.put(name, name.encode(), ContentEncoding="gzip")
    for name in names:
        with closing(bucket.storage.open(name.encode())) as file:
            assert content(file) == name.encode()
            assert file.stat().stamp == bucket.storage.stat(name.encode()).stamp
    gets = [each for each in bucket.proxy.requests if each.is_download]
    assert ["amz-sdk-request" in each.headers for each in gets] == [True, False, False]


@ON_BOTH
def test_object_that_was_uploaded_in_parts_has_one_stamp(bucket):
    upload = {"UploadId": bucket.client.create_multipart_upload(**bucket.at("a"))["UploadId"]}
    tag = bucket.client.upload_part(**bucket.at("a"), **upload, PartNumber=1, Body=b"part")["ETag"]
    parts = {"Parts": [{"PartNumber": 1, "ETag": tag}]}
    bucket.client.complete_multipart_upload(**bucket.at("a"), **upload, MultipartUpload=parts)
    with closing(bucket.storage.open(b"a")) as file:
        assert file.stat().stamp == bucket.storage.list(b"").files[b"a"]
