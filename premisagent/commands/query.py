"""Ask a collection's records a question in SPARQL."""

import sys

from pyoxigraph import Store

from premisagent.model.settings import Options
from premisagent.reports.query import sparql
from premisagent.reports.query.graph_store import with_store
from premisagent.reports.query.results import write_results
from premisagent.reports.query.standing_functions import StandingFunctions
from premisagent.reports.verdict import gaps_in, verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog, no_record


def query(path: PathLike, options: Options, text: str, form: str) -> list[str]:
    """Print the answer, and return what may make it incomplete."""
    sparql.check(text)
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        if next(catalog.under(scope), None) is None:
            raise no_record(collection, scope)
        gaps = gaps_in(collection, catalog, scope)
        functions = StandingFunctions(
            lambda: verdict_on(collection, catalog, scope, options.stale_after).standings
        )

        def answer(store: Store) -> None:
            write_results(sparql.run(store, text, functions.all()), form, sys.stdout.buffer)

        with_store(collection, scope, answer)
        if functions.errors:
            raise functions.errors[0]
    return gaps
