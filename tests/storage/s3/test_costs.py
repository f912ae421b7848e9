"""What a run asks of a bucket, which is paid for."""

import time

import pytest

from premisagent.storage import cached_listings
from tests.support.files import put
from tests.support.s3_proxy import error


def test_each_object_is_downloaded_once_and_an_unchanged_scan_only_lists(
    root, scan, bucket, on_bucket
):
    for path in ("a.txt", "box/b.txt"):
        put(root / path)
    scan()
    bucket.upload(root)
    bucket.put("new.txt", b"It has no sidecar\n")
    assert on_bucket("scan").counts == {"ok": 2, "new": 1}
    names = ["a.txt", "a.txt.premis.ttl", "box/b.txt", "box/b.txt.premis.ttl", "new.txt"]
    assert sorted(bucket.proxy.downloads) == [f"archive/{name}" for name in names]
    for each in bucket.proxy.requests:  # as the policy in docs/s3.md allows
        assert each.method in ("GET", "HEAD")
        assert (each.query["prefix"][0] if each.is_listing else each.key).startswith("archive/")
    assert on_bucket("scan").counts == {"ok": 3}
    assert all(each.is_listing for each in bucket.proxy.requests)
    assert on_bucket("verify").counts == {"ok": 3}
    assert len(bucket.proxy.downloads) == 3


def test_many_objects_that_are_replaced_or_gone_do_not_cost_a_listing_each(
    bucket, on_bucket, monkeypatch
):
    monkeypatch.setattr(cached_listings, "MOST_SINGLE_REQUESTS", 1)
    names = [f"box/item{number}" for number in range(20)]

    def not_asked_about():
        prefixes = {each.query["prefix"][0] for each in bucket.proxy.requests if each.is_listing}
        return sum(f"archive/{name}" not in prefixes for name in names)

    for name in names:
        bucket.put(name, name.encode())
    on_bucket("scan")
    for name in names[1:]:
        bucket.put(name, name.encode())
    assert on_bucket("verify", "--older-than", "1y").counts == {"ok": 19}
    assert not_asked_about() >= 5  # a random sample of nine is asked about, and a few more
    for name in names[1:]:
        bucket.remove(name)
    assert on_bucket("scan").counts == {"ok": 1, "missing": 19}
    assert not_asked_about() >= 5


def test_dry_run_downloads_nothing_and_says_what_the_run_does(root, scan, bucket, on_bucket):
    put(root / "a.txt"), put(root / "box/large.bin", bytes(range(256)) * 5000)
    scan()
    bucket.upload(root)
    for command in ("verify", "verify", "scan"):
        had_records = bucket.records.exists()
        dry = on_bucket(command, "--dry-run")
        assert (dry.code, bucket.proxy.downloads) == (0, [])
        assert bucket.records.exists() == had_records
        on_bucket(command)
        assert dry.json["downloads"]["bytes"] == bucket.proxy.bytes_downloaded
        # A small object is asked about again only if its download happened to be slow.
        made = [r for r in bucket.proxy.requests if r.method == "GET" or r.key.endswith(".bin")]
        assert abs(dry.json["downloads"]["requests"] - len(made)) <= 5
        assert had_records or dry.json["downloads"]["objects"] == 2
    said = on_bucket("verify", "--dry-run", as_json=False).out
    assert "would download 2 objects, 1.3 MB" in said
    assert "No problems" not in said


def test_listing_in_the_place_of_many_requests_fails_for_each_file_and_is_not_repeated(
    bucket, monkeypatch
):
    monkeypatch.setattr(cached_listings, "MOST_SINGLE_REQUESTS", 0)
    bucket.proxy.fault = lambda request: error(403, "AccessDenied")
    listed = cached_listings.CachedListings(bucket.storage)
    for folder in (b"box", b"box/inner", b"box"):
        with pytest.raises(OSError, match="denied"):
            listed.listing(folder)
    assert len(bucket.proxy.requests) == 2


def test_dry_run_does_not_pass_what_it_has_not_read(scanned, on_bucket):
    scanned.put("a.txt", b"other"), scanned.put("new.txt", b"new")
    dry = on_bucket("scan", "--dry-run")
    assert (dry.code, dry.counts, scanned.proxy.downloads) == (3, {"new": 1, "ok": 2}, [])
    assert on_bucket("scan").code == on_bucket("verify", "--dry-run").code == 1


def test_limits_hold(scanned, on_bucket):
    assert on_bucket("verify", "--older-than", "1d").json["not_due"] == 3
    assert scanned.proxy.downloads == []
    assert on_bucket("verify", "-n", "--max-bytes", "45").json["downloads"]["objects"] == 2
    limited = on_bucket("verify", "--max-bytes", "45")
    assert (limited.counts, len(scanned.proxy.downloads)) == ({"ok": 2}, 2)
    scanned.put("large", bytes(3_000_000))
    on_bucket("scan")
    started = time.monotonic()
    assert on_bucket("verify", "--rate", "2MB/s", at="large").counts == {"ok": 1}
    assert time.monotonic() - started > 1.4


def test_archived_objects_are_unchecked_until_someone_restores_them(scanned, on_bucket):
    scanned.put("cold.txt", b"cold", StorageClass="GLACIER")
    scanned.put("a.txt", b"The text of a.txt\n", StorageClass="DEEP_ARCHIVE")
    scanned.put("instant.txt", b"needs no restore", StorageClass="GLACIER_IR")
    found = on_bucket("scan")
    assert (found.code, found.counts, found.json["left_offline"]) == (3, {"new": 1, "ok": 2}, 2)
    asked_about = {each.key for each in scanned.proxy.requests if not each.is_listing}
    assert asked_about == {"archive/instant.txt"}
    assert "restore them" in found.err
    assert on_bucket("verify", "--max-bytes", "1").counts == {"ok": 1}
    assert on_bucket("status").json["unchecked"] == 2
    for name in ("cold.txt", "a.txt"):
        scanned.client.restore_object(**scanned.at(name), RestoreRequest={"Days": 1})
        on_bucket("scan", at=name)
    assert (on_bucket("status").code, on_bucket("status").counts) == (0, {"ok": 5})


def test_object_whose_listing_hides_that_it_is_archived_holds_up_no_other(scanned, on_bucket):
    archived = error(403, "InvalidObjectState")
    scanned.proxy.fault = lambda request: archived if request.key.endswith("a.txt") else None
    read = set()
    for _ in range(3):
        assert on_bucket("verify", "--max-bytes", "1").states == {}
        read.update(scanned.proxy.downloads)
    assert len(read) == 3
    assert (on_bucket("status").code, on_bucket("status").json["unchecked"]) == (3, 1)
