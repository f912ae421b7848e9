"""Compare a collection with its replica."""

from contextlib import ExitStack

from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.settings import Options
from premisagent.model.states import INCOMPLETE, worst
from premisagent.reports.diff import Differences, compare
from premisagent.reports.selection import Filter, select
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import locate_catalog

_MOST_NAMED = 200


def diff(a: tuple[str, Options], b: tuple[str, Options]) -> tuple[Differences, list[str], int]:
    """Return the differences, why equal records may not mean equal files, and an exit code."""
    sides, gaps, codes, unrecorded = [], [], [], 0
    with ExitStack() as stack:
        for path, options in (a, b):
            collection, scope = locate_catalog(path, options)
            catalog = stack.enter_context(Catalog.open(collection, writable=False))
            verdict = verdict_on(collection, catalog, scope, options.stale_after)
            if not verdict.files:
                raise UsageError(f"nothing in {path} has a record; run `premisagent scan`")
            codes.append(verdict.exit_code)
            unrecorded += verdict.unrecorded
            gaps += [f"{path}: {doubt.message}" for doubt in verdict.doubts]
            # The comparison itself lists the damage of the files that have rows.
            unlisted = [
                f"{path}: {each.path} is {each.state}: {each.detail}"
                for each in verdict.problems
                if each.state in INCOMPLETE or not catalog.entry(paths.as_bytes(each.path))
            ]
            gaps += unlisted[:_MOST_NAMED]
            sides.append((select(collection, catalog, scope, Filter()), scope))
        found = compare(*sides[0], *sides[1])
    found.unrecorded = unrecorded
    if found.incomparable:
        gaps.append("some records have no algorithm in common; `scan --algorithm` adds one")
    return found, gaps, worst([int(found.differ), 3 * bool(gaps), *codes])
