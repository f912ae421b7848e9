"""Ask a collection's records a question in SPARQL."""

import sys

from pyoxigraph import Store

from premisagent.commands.status import open_for_reading
from premisagent.model.settings import Options
from premisagent.reports.query import sparql
from premisagent.reports.query.graph_store import with_store
from premisagent.reports.query.results import write_results
from premisagent.reports.query.standing_functions import StandingFunctions
from premisagent.store.locate.find_collection import PathLike


def query(path: PathLike, options: Options, text: str, form: str) -> list[str]:
    """Print the answer, and return what may make it incomplete."""
    sparql.check(text)
    with open_for_reading(path, options) as opened:
        gaps, functions = opened.gaps(), StandingFunctions(lambda: opened.verdict().standings)

        def answer(store: Store) -> None:
            write_results(sparql.run(store, text, functions.all()), form, sys.stdout.buffer)

        with_store(opened.collection, opened.scope, answer)
        if functions.errors:
            raise functions.errors[0]
    return gaps
