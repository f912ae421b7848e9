"""Pages, and keys that no file system would have."""

import pytest

from premisagent.storage.s3 import bucket as requests
from tests.support.s3_proxy import Fault, error

LONGEST = "/".join(["d" * 200] * 4 + ["f" * 212])
ODD_KEYS = {
    "a": "a",
    "a/b": "a/b",
    "two//slashes": "two/(empty)/slashes",
    "../../../out": "(dot-dot)/(dot-dot)/(dot-dot)/out",
    "./here": "(dot)/here",
    "/leading": "(empty)/leading",
    "(empty)": "((empty))",
    "new\nline": "new\nline",
    "with content/": "with content/(empty)",
    "n" * 900: "n" * 900,
    LONGEST: LONGEST,
}


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr(requests, "PAGE", 2)


@pytest.mark.parametrize("bucket", ["moto", "seaweed"], indirect=True)
def test_all_pages_are_read_whatever_their_order(bucket, short_pages):
    for path in ("a-1", "a.txt", "a/x", "a0", "ab", "b/y", "b c"):
        bucket.put(path, b"x")
    found = bucket.storage.list(b"")
    assert (set(found.files), found.folders) == (
        {b"a-1", b"a.txt", b"a0", b"ab", b"b c"},
        {b"a", b"b"},
    )
    assert not bucket.storage.stat(b"a").is_file
    assert set(bucket.storage.list(b"", (b"a", b"ab", b"ac")).names) == {b"a", b"ab"}


@pytest.mark.parametrize(
    "second_page",
    [
        error(400, "ExpiredToken"),
        Fault(answer=(200, b"<html><body>Please log in</body></html>")),
        Fault(answer=(200, b"<ListBucketResult><Name>b</Name><IsTruncated>true</IsTruncated>")),
        Fault(answer=(200, b"<R><Name>b</Name><IsTruncated>true</IsTruncated></R>")),
    ],
    ids=["expired", "a proxy's page", "cut short", "no token"],
)
def test_listing_that_fails_halfway_makes_nothing_missing(
    bucket, on_bucket, short_pages, second_page
):
    for name in "abc":
        bucket.put(f"box/{name}", name.encode())
    on_bucket("scan")

    def fault(request):
        is_box = request.query.get("prefix") == ["archive/box/"]
        return second_page if is_box and "continuation-token" in request.query else None

    bucket.proxy.fault = fault
    failed = on_bucket("scan")
    assert (failed.code, failed.states) == (3, {"box": "unreadable"})
    assert on_bucket("status").code == 3
    bucket.proxy.reset()
    assert (on_bucket("scan").counts, on_bucket("status").code) == ({"ok": 3}, 0)


def test_any_key_is_checked_and_none_leads_out_of_the_sidecar_folder(bucket, on_bucket, tmp_path):
    assert len(bucket.at(LONGEST)["Key"]) == 1024
    for key in ODD_KEYS:
        bucket.put(key, f"the text at {key}".encode())
    bucket.put("marker/", b"")
    assert on_bucket("scan").counts == {"new": len(ODD_KEYS)}
    assert sorted(bucket.proxy.downloads) == sorted(f"archive/{key}" for key in ODD_KEYS)
    assert [each.name for each in tmp_path.iterdir()] == ["records"]
    assert len(list(bucket.records.rglob("*.premis.ttl"))) == len(ODD_KEYS)
    shown = on_bucket("show", at="two//slashes")
    assert f'"{bucket.url}/two//slashes"' in shown.out

    (bucket.records / ".premisagent" / "catalog.sqlite").unlink()
    assert on_bucket("verify").counts == {"ok": len(ODD_KEYS)}
    for key in ODD_KEYS:
        bucket.put(key, b"other")
    assert on_bucket("scan").states == dict.fromkeys(ODD_KEYS.values(), "changed")


def test_key_that_can_have_no_sidecar_gets_a_finding(bucket, on_bucket):
    for key in ("d" * 300 + "/a", "x", "x.premis.ttl/y", "fine"):
        bucket.put(key, key.encode())
    for _ in range(2):
        found = on_bucket("scan")
        assert found.code != 0
        assert "over 255 bytes" in found.detail("d" * 300)
        assert len(found.states.keys() & {"x", "x.premis.ttl/y"}) == 1
        assert "fine" not in found.states


def test_folder_named_like_the_bucket_is_never_touched(bucket, on_bucket, tmp_path, monkeypatch):
    """To the system, s3://name/archive is a path below the working folder."""
    stray = ".premisagent-0123456789abcdef.tmp"
    decoy = tmp_path / "s3:" / bucket.name / "archive"
    decoy.mkdir(parents=True)
    for name in ("a.premis.ttl", stray):
        (decoy / name).write_text("not the bucket's")
    monkeypatch.chdir(tmp_path)
    bucket.put("a", b"text"), bucket.put(stray, b"left by a crash, and uploaded")
    assert on_bucket("scan").counts == {"new": 1}
    assert sorted(each.name for each in decoy.iterdir()) == [stray, "a.premis.ttl"]
