"""The pages show what the catalog has, change nothing, and never give a file's content."""

import csv
import io
import shutil
import threading
from urllib.parse import quote

import pytest
from rdflib import Graph

from premisagent.web import collections, figures_cache
from premisagent.web.pages import browse, overview, search, search_csv
from tests.support import samples
from tests.support.files import CHECKOUT, edit, flip, put, sidecar, snapshot
from tests.support.pages import Pages, query_of


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(figures_cache, "WAIT", 60)


def rows_of(answer):
    assert answer.data.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(answer.data.decode("utf-8-sig"), newline="")))


def test_no_link_leads_to_content_or_changes_anything(
    root, cli, scan, verify, tmp_path, state_home
):
    put(root / "box/secret.txt", b"the content itself"), (rotten := put(root / "rotten"))
    put(root / "packed.zip", samples.zipped({"m.txt": b"the content itself"}))
    scan("--archives"), flip(rotten), verify(), shutil.rmtree(state_home)
    before = snapshot(tmp_path, state=True), (root / ".premisagent").stat().st_mtime_ns
    pages, seen, to_visit = Pages(cli, root), set(), {""}
    while to_visit:
        seen.add(address := to_visit.pop())
        answer = pages.get(address, follow_redirects=True)
        assert (answer.status_code, b"content itself" in answer.data) == (200, False), address
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        if answer.mimetype == "text/html":
            links = pages.tree(address).xpath("//@href | //@src")
            to_visit |= {
                each.partition("#")[0].removeprefix("./") for each in links if "://" not in each
            } - seen
    assert {each.partition("?")[0] for each in seen} >= {"file", "record.ttl", "search.csv"}
    assert pages.client.post("/").status_code == pages.client.delete("/file").status_code == 405
    assert (snapshot(tmp_path, state=True), (root / ".premisagent").stat().st_mtime_ns) == before
    assert not state_home.exists()


def test_only_the_folder_that_is_served_is_shown(root, cli, scan):
    put(root / "open/a"), put(root / "open2/closed"), put(root / "closed"), scan()
    pages = Pages(cli, root / "open")
    assert pages.paths("search") == pages.paths("browse") == ["open/a"]
    assert "closed" not in pages.text("report") + pages.get("search.csv").text
    for path in ("closed", "open2", "open2/closed", "open/../closed", "..", root / "closed", "\0"):
        for page in ("file?path", "browse?path", "record.ttl?path", "search.csv?within"):
            assert pages.get(f"{page}={quote(str(path))}").status_code == 404, (page, path)


def test_pages_follow_the_catalog(root, cli, scan, verify):
    file = put(root / "box/a")
    put(root / "other/b"), scan()
    pages = Pages(cli, root)
    on_the_way = ("", "report", "browse", "browse?path=box", "file?path=box/a")
    assert set(map(pages.tone, on_the_way)) == {"good"}
    flip(file)
    assert "has been touched" in pages.text("file?path=box/a")
    verify(), put(root / "c.png", samples.png()), scan()
    assert set(map(pages.tone, on_the_way)) == {"bad"}
    assert pages.tone("browse?path=other") == "good"
    assert pages.paths("search?state=problem") == ["box/a"]
    assert "Portable Network Graphics" in pages.text("report")


def test_slow_figures_are_dated_and_the_verdict_is_not(root, cli, scan, verify, monkeypatch):
    file = put(root / "a")
    scan()
    pages = Pages(cli, root)
    assert "as counted at" not in pages.text("report")
    monkeypatch.setattr(figures_cache, "WAIT", 0), monkeypatch.setattr(figures_cache, "_REST", 1e9)
    flip(file), verify()
    assert ("as counted at" in pages.text("report"), pages.tone("report")) == (True, "bad")


def test_file_has_its_properties_rights_history_and_record(root, cli, scan, verify):
    file = put(root / "a.png", samples.png())
    scan(), cli("annotate", root, "--profile", CHECKOUT / "docs/example-profile.toml")
    cli("event", file, "--type", "virus check", "--agent", "Sweeper", "--note", "none found")
    verify(), verify(), verify("--refresh-sidecars", "1y")
    pages = Pages(cli, root)
    tree = pages.tree("file?path=a.png")
    for section, words in (
        ("properties", "Width"),
        ("rights", "Deed of gift 12"),
        ("history", "none found"),
        ("history", "The same result 2 times"),
    ):
        assert words in tree.get_element_by_id(section).text_content()
    verify()
    record = pages.get("record.ttl?path=a.png")
    assert record.headers["Content-Disposition"].endswith("a.png.premis.ttl")
    assert set(Graph().parse(data=record.data)) == set(Graph().parse(sidecar(file)))


def test_long_lists_come_in_pages_that_leave_nothing_out(root, cli, scan, monkeypatch, replica):
    monkeypatch.setattr(browse, "PAGE", 2), monkeypatch.setattr(search, "PAGE", 3)
    monkeypatch.setattr(search_csv, "ROWS_AT_A_TIME", 2)
    names = ["1", "2", "=1+1", "a/x/1", "a b/1", "a b/2", "a!/1", "a0/1", "b/1"]
    [put(root / name) for name in names], scan()
    pages = Pages(cli, root)
    assert pages.paths("browse") == ["a", "a b", "a!", "a0", "b", "1", "2", "=1+1"]
    pages = Pages(cli, root, replica())
    assert sorted(pages.paths("search")) == sorted(names * 2)
    rows = rows_of(pages.get("search.csv?name=1"))
    assert {(row["collection"], row["state"]) for row in rows} == {
        ("archive", "ok"),
        ("replica", "unchecked"),
    }
    assert (len(rows), rows[1]["path"]) == (14, "'=1+1")


def test_search_takes_the_filters_of_list(root, cli, scan, inspect):
    put(root / "a.png", samples.png()), (changed := put(root / "box/Übersicht.txt"))
    scan(), inspect(), edit(changed), scan()
    pages = Pages(cli, root)
    same = query_of(pages.tree("file?path=a.png").xpath("//a[.='Find identical files']/@href")[0])
    for query in ("puid=fmt/11", "state=ok", "verdict=valid", f"digest={same['digest']}"):
        assert pages.paths(f"search?{query}") == ["a.png"]
    for query in ("name=u%CC%88BERS", "state=changed", "within=box"):
        assert pages.paths(f"search?{query}") == ["box/Übersicht.txt"]
    assert "is not a digest" in pages.text("search?digest=xyz", 400)
    assert "is not a state" in pages.text("search.csv?state=fine", 400)


@pytest.mark.parametrize("mishap", ["lost", "damaged", "unmounted"])
def test_collection_that_cannot_be_read_is_never_green_or_left_out(
    root, cli, scan, tmp_path, mishap
):
    put(root / "a"), scan(), (other := put(tmp_path / "other/b").parent), scan(at=other)
    pages, catalog = Pages(cli, root, other), root / ".premisagent/catalog.sqlite"
    assert pages.tone("report?in=archive") == "good"
    if mishap == "unmounted":
        root.rename(tmp_path / "away"), root.mkdir()
    else:
        catalog.unlink() if mishap == "lost" else catalog.write_bytes(b"junk" * 5_000)
    assert pages.tree("").xpath("//article/@class") == ["card warn", "card good"]
    for address in ("report?in=archive", "browse?in=archive", "search.csv"):
        assert "nothing is known" in pages.text(address, 503)
    assert "archive was not searched" in pages.text("search")
    assert pages.paths("search") == ["b"]


def test_storage_that_hangs_holds_up_no_other_collection(root, cli, scan, tmp_path, monkeypatch):
    put(root / "a"), scan(), (other := put(tmp_path / "other/b").parent), scan(at=other)
    pages, back, locate = Pages(cli, root, other), threading.Event(), collections.locate

    def hanging(path, options):
        if path == str(root):
            back.wait()
        return locate(path, options)

    monkeypatch.setattr(collections, "locate", hanging)
    monkeypatch.setattr(overview, "PATIENCE", 0.1)
    assert "does not answer" in pages.text("")
    assert pages.tone("browse?in=other") == "good"
    back.set()
