"""Compare a collection with its replica."""

import os
from contextlib import ExitStack

from premisagent.model.errors import UsageError
from premisagent.model.settings import Options
from premisagent.reports.diff import Differences, compare
from premisagent.reports.selection import Filter, select
from premisagent.store import history
from premisagent.store.catalog import Catalog
from premisagent.store.locate import locate_catalog


def diff(
    a: tuple[str, Options], b: tuple[str, Options]
) -> tuple[Differences, list[str], list[str]]:
    """Return the differences, what may make them incomplete, and warnings."""
    sides, gaps, warnings = [], [], []
    with ExitStack() as stack:
        for path, options in (a, b):
            collection, scope = locate_catalog(path, options)
            catalog = stack.enter_context(Catalog.open(collection, writable=False))
            if not catalog.has_files(scope):
                raise UsageError(f"nothing in {path} has a record; run `premisagent scan`")
            if not history.has_covered(catalog, scope):
                gaps.append(f"{path}: {history.NOT_COVERED}")
            gaps += [
                f"{path}: {os.fsdecode(where or b'.')} is {state}: {detail}"
                for where, state, detail in history.path_problems(catalog, scope)
            ]
            if collection.has_moved:
                warnings.append(f"the catalog of {path} is a copy; `verify` would check its files")
            sides.append((select(collection, catalog, scope, Filter()), scope))
        found = compare(*sides[0], *sides[1])
    if found.incomparable:
        gaps.append("some records have no algorithm in common; `scan --algorithm` adds one")
    return found, gaps, warnings
