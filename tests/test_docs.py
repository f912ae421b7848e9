"""The manual's links lead somewhere, and the README's table has every page."""

import re

from tests.support.files import CHECKOUT

PAGES = sorted((CHECKOUT / "docs").glob("*.md"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere():
    for page in (CHECKOUT / "README.md", *PAGES):
        for file, anchor in re.findall(
            r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", page.read_text()
        ):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(target), (page.name, file, anchor)


def test_readme_names_every_page():
    table = (CHECKOUT / "README.md").read_text().partition("## Documentation")[2]
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in table] == []
