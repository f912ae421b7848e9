"""`list` and `serve`, for a bucket."""

from tests.support.pages import Pages, listed
from tests.support.s3_proxy import error
from tests.support.views import assert_all_views_agree


def test_they_agree_with_status_and_download_nothing(scanned, on_bucket, cli):
    flags = ("--sidecar-dir", scanned.records)
    assert_all_views_agree(cli, on_bucket("status"), scanned.url, *flags)
    scanned.remove("box/c.txt"), scanned.put("<b>/../two\nlines", b"odd"), on_bucket("scan")
    assert_all_views_agree(cli, on_bucket("status"), scanned.url, *flags)
    (missing,) = listed(cli, f"{scanned.url}/box", "--state", "missing", *flags)
    assert (missing["root"], missing["path"]) == (scanned.url, "box/c.txt")

    pages = Pages(cli, scanned.url + "/", *flags)
    assert (pages.tone("browse?path=box"), pages.tone("file?path=box/b.txt")) == ("bad", "good")
    assert "has been touched" not in pages.text("file?path=box/b.txt")
    assert f"premisagent scan {scanned.url}" in pages.text("report")
    (odd,) = pages.tree("search?name=lines").xpath("//tbody//th/a/@href")
    assert pages.tone(odd) == "good"
    assert f"{scanned.url}/a.txt" in pages.get("record.ttl?path=a.txt").text
    assert pages.get("search.csv").text.count('"ok"') == 3
    assert scanned.proxy.bytes_downloaded == 0


def test_bucket_that_refuses_is_not_green(scanned, on_bucket, cli):
    flags = ("--sidecar-dir", scanned.records)
    scanned.proxy.fault = lambda _: error(403, "AccessDenied")
    status = on_bucket("status")
    assert status.code == 3
    assert_all_views_agree(cli, status, scanned.url, *flags)
    assert Pages(cli, scanned.url, *flags).tone("file?path=a.txt") == "warn"
