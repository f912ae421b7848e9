"""A file's page, and its record as Turtle. Both are from the catalog's copy of the record."""

import contextlib
from functools import partial
from typing import Any
from urllib.parse import quote

from flask import Response

from premisagent.model import paths
from premisagent.model.file_filter import FileFilter
from premisagent.model.standing import ListedState
from premisagent.model.text import printable
from premisagent.reports.html.headline import headline_of_file
from premisagent.reports.html.render import problems_and_cures
from premisagent.reports.plain_record.whole_record import plain_record
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.entry import Entry
from premisagent.store.queries import browse
from premisagent.store.queries.search import is_without_a_row
from premisagent.web.addresses import NotFoundError, given
from premisagent.web.pages.browse import folders_above
from premisagent.web.site import Site, link

_UNKNOWN = "The catalog knows no such file. It may have been moved or renamed: try a search."


def page(site: Site) -> str | Response:
    served, path = site.chosen(), given("path")
    path = b"" if path == b"." else path  # as findings spell the root
    if values := served.ask(partial(_file, path)):
        return site.render("file", served, tab="browse", **values)
    return Response(status=303, headers={"Location": link("browse", served, path)})


def _file(path: bytes, opened: OpenCollection) -> dict[str, Any] | None:
    """Return the page's values; None for a folder."""
    catalog = opened.catalog
    if paths.relative(path, opened.scope) is None:
        raise NotFoundError(_UNKNOWN)
    if not catalog.entry(path):
        if not path or browse.has_folder(catalog, path):
            return None
        has_problem = any(each[0] == path for each in path_problems.at_or_below(catalog, path))
        if not (has_problem or is_without_a_row(catalog, path)):
            raise NotFoundError(_UNKNOWN)
    verdict = opened.verdict(path)
    every = FileFilter(states=tuple(ListedState))
    found = [each for each in verdict.standings.files(every) if each.path == path]
    if not found:
        raise NotFoundError(_UNKNOWN)
    file = min(found, key=lambda each: each.state is ListedState.FORGOTTEN)
    values = problems_and_cures(verdict) | {
        "path": path,
        "file": file,
        "above": folders_above(opened, path),
        "headline": headline_of_file(verdict, path),
        "plain": None,
        "is_touched": False,
    }
    if entry := file.entry:
        values |= {
            "plain": plain_record(catalog.record(entry), catalog, opened.collection.format_plan),
            "is_touched": file.state is ListedState.OK and _is_touched(opened, entry),
        }
    return values


def _is_touched(opened: OpenCollection, entry: Entry) -> bool:
    with contextlib.suppress(OSError):
        now = opened.collection.storage.stat(entry.path)
        return now is None or now.stamp != entry.stamp
    return False


def turtle(site: Site) -> Response:
    path = given("path")

    def fetch(opened: OpenCollection) -> bytes:
        opened.catalog.freeze()
        entry = opened.catalog.entry(path)
        if entry is None or paths.relative(path, opened.scope) is None:
            raise NotFoundError(_UNKNOWN)
        return opened.catalog.turtle(entry)

    name = quote(printable(paths.split(path)[1]) + ".premis.ttl", safe="")
    saved_as = f"attachment; filename=record.premis.ttl; filename*=UTF-8''{name}"
    data = site.chosen().ask(fetch)
    return Response(data, mimetype="text/turtle", headers={"Content-Disposition": saved_as})
