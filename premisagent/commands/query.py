"""Ask a collection's records a question in SPARQL."""

import sys

from premisagent.model.errors import UsageError
from premisagent.model.settings import Options
from premisagent.reports.query import sparql
from premisagent.reports.query.graph_store import with_store
from premisagent.reports.query.results import write_results
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog


def query(path: PathLike, options: Options, text: str, form: str) -> list[str]:
    """Print the answer, and return what may make it incomplete."""
    sparql.check(text)
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        if next(catalog.under(scope), None) is None:
            raise UsageError("nothing there has a record; run `premisagent scan`")
        gaps = [] if run_history.has_covered(catalog, scope) else [run_history.NOT_COVERED]
    out = sys.stdout.buffer
    with_store(collection, scope, lambda store: write_results(sparql.run(store, text), form, out))
    return gaps
