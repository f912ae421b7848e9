"""A folder's page: its verdict, its subfolders with their states added up, and its files."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from premisagent.model import paths
from premisagent.model.file_filter import FileFilter
from premisagent.reports.html.headline import headline_of
from premisagent.reports.list_and_count import Counts, Standings
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE
from premisagent.store.queries import browse
from premisagent.store.queries.search import START
from premisagent.web.addresses import NotFoundError, given
from premisagent.web.site import Site

PAGE = 100


@dataclass(frozen=True)
class Subfolder:
    path: bytes
    counts: Counts
    causes: list[str]
    """Whether it, or some folder in it, is offline or an invalid package."""


def page(site: Site) -> str:
    served = site.chosen()
    question = partial(_folder, given("path"), given("after-folder"), given("after-file"))
    return site.render("browse", served, **served.ask(question))


def require_folder(opened: OpenCollection, path: bytes) -> bytes:
    """Return the folder that an address names. No path that the catalog lacks gets further."""
    path = path or opened.scope
    is_known = path == opened.scope or browse.has_folder(opened.catalog, path)
    if paths.relative(path, opened.scope) is None or not is_known:
        raise NotFoundError("The catalog knows no such folder. It may have been moved or renamed.")
    return path


def folders_above(opened: OpenCollection, path: bytes) -> list[bytes]:
    """Return the served folders that lead to a path, from the top."""
    return [each for each in paths.descent(path) if len(opened.scope) <= len(each) < len(path)]


def _folder(
    path: bytes, after_folder: bytes, after_file: bytes, opened: OpenCollection
) -> dict[str, Any]:
    """Return the page's values. The files start on the page on which the subfolders end."""
    path = require_folder(opened, path)
    verdict = opened.verdict(path)
    standings = verdict.standings
    names = [] if after_file else browse.subfolders(opened.catalog, path, after_folder, PAGE + 1)
    files, following = [], {}
    if len(names) > PAGE:
        following = {"after-folder": names[PAGE - 1]}
    else:
        after = (path, after_file) if after_file else START
        found = standings.files(FileFilter(), after, with_subfolders=False)
        # A subfolder that has a problem of its own is listed among the folders.
        wanted = (e for e in found if e.entry or not standings.is_folder(e.path))
        files = list(islice(wanted, PAGE + 1))
        following = {"after-file": files[PAGE - 1].position[1]} if len(files) > PAGE else {}
    return {
        "path": path,
        "above": folders_above(opened, path),
        "verdict": verdict,
        "headline": headline_of(verdict),
        "folders": _subfolders(standings, names[:PAGE]),
        "files": files[:PAGE],
        "following": following,
        "is_first_page": not (after_folder or after_file),
    }


def _subfolders(standings: Standings, names: list[bytes]) -> list[Subfolder]:
    """Count each. Folders of which only forgotten files are known are left out."""
    found = []
    for path in (paths.join(standings.scope, name) for name in names):
        states = {state for _, state, _ in path_problems.at_or_below(standings.catalog, path)}
        causes = sorted(states & {OFFLINE, INVALID_PACKAGE})
        found.append(Subfolder(path, standings.count(path), causes))
    return [each for each in found if each.counts or each.causes]
