"""In a browser names stay text, and the pages work by keyboard, on a phone, without scripts."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from rdflib import Graph

from tests.support.files import flip, put
from tests.support.pages import real_server

MARKUP = "<img src=x onerror=document.title='run'>"
FOLDER = '"><b id=x> #?&%41+{{ 7*7 }}'
SHOWN = {
    MARKUP: MARKUP,
    "<script>document.title='run'<": "<script>document.title='run'<",
    "two\nlines\x1b'\\": r"two\nlines\x1b'" + "\\",
    "photo\u202egpj.exe": r"photo\u202egpj.exe",
    os.fsdecode(b"latin\xe9"): r"latin\xe9",
    "w" * 240: "w" * 240,
}
PHONE = {"width": 320, "height": 640}
_FITS = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def address(cli, scan, verify, tmp_path):
    root = tmp_path / MARKUP
    files = [put(root / FOLDER / name) for name in SHOWN]
    scan(at=root)
    assert cli("event", root, "--type", "appraisal", "--agent", MARKUP, "--note", MARKUP).code == 0
    flip(files[0]), verify(at=root)
    with real_server(root) as (address, _):
        yield address


def test_hostile_names_stay_text_and_fit_a_phone(browser, address):
    # Without the policy, so that it is the escaping that is tested.
    page, asked = browser.new_page(viewport=PHONE, bypass_csp=True), []
    page.on("request", lambda request: asked.append(request.url))

    def is_plain():
        page.wait_for_load_state()
        planted = page.locator("#x, main img, script:not([src='report.js']), [onerror]").count()
        return not planted and page.title().endswith("premisagent") and page.evaluate(_FITS)

    def follow(name):
        page.goto(page.get_by_role("link", name=name, exact=True).first.evaluate("a => a.href"))
        assert is_plain(), page.url

    page.goto(address)
    assert is_plain()
    follow(MARKUP)
    assert page.locator("#problems td.path").all_inner_texts() == [f"{FOLDER}/{MARKUP}"]
    follow("Browse"), follow(FOLDER)
    folder = page.url
    links = page.locator("#files th a").evaluate_all("all => all.map(a => [a.innerText, a.href])")
    assert sorted(dict(links)) == sorted(SHOWN.values())
    for name, link in links:
        page.goto(link)
        assert (page.inner_text("h1"), is_plain()) == (name, True)
    assert page.inner_text("#history").count(MARKUP) == 2

    page.goto(folder), follow("Search in this folder")
    page.get_by_label("Name").fill(MARKUP)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert (page.inner_text("#found"), page.get_by_label("Name").input_value()) == (
        "1 file",
        MARKUP,
    )
    assert is_plain()
    assert all(each.startswith(address) and not each.endswith("/x") for each in asked)


def test_keyboard_alone_without_javascript(browser, address):
    page = browser.new_page(java_script_enabled=False)

    def tab_to(words):
        for _ in range(25):
            page.keyboard.press("Tab")
            text, outline = page.evaluate(
                "(e => [e.innerText || e.name, getComputedStyle(e).outlineStyle])"
                "(document.activeElement)"
            )
            if text.startswith(words):
                assert outline != "none"
                return
        pytest.fail(f"Tab does not reach {words}")

    def enter():
        with page.expect_navigation():
            page.keyboard.press("Enter")

    def download(words):
        tab_to(words)
        with page.expect_download() as started:
            page.keyboard.press("Enter")
        return started.value

    page.goto(address)
    tab_to("Skip to the content"), page.keyboard.press("Enter"), tab_to("Report"), enter()
    assert "1 file was corrupt" in page.inner_text("#verdict")
    tab_to("Browse"), enter(), tab_to("1 corrupt"), enter()
    assert page.locator("#files th a").all_inner_texts() == [MARKUP]
    assert download("Download it").path().read_text("utf-8-sig").count('"corrupt"') == 1
    page.goto(address)
    tab_to("name"), page.keyboard.type("LINES"), enter(), tab_to("two"), enter()
    record = download("Download the record")
    assert record.suggested_filename.endswith(".premis.ttl")
    assert Graph().parse(record.path(), format="turtle")
