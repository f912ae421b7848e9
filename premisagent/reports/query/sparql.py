"""Run a SPARQL query that can neither write nor reach the network."""

import re
from importlib import resources

import pyoxigraph as ox

from premisagent.model.errors import UsageError, suggest
from premisagent.reports.export.rdf import PREFIXES
from premisagent.reports.query.standing_functions import WITHOUT_ANSWERS, Functions

Results = ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples
LARGEST = 32 << 10
_DEEPEST = 100
_ESCAPE = re.compile(r"\\u(00[46-7][0-9a-fA-F]|005[0-9aA])|\\U0000(00[4-7][0-9a-fA-F])")
_UPDATE = re.compile(r"(?im)^\s*(insert|delete|load|clear|drop|create|copy|move|add|with)\b")


def named_queries() -> dict[str, str]:
    folder = resources.files("premisagent.reports.query").joinpath("named")
    return {
        each.name.removesuffix(".rq"): each.read_text("utf-8")
        for each in sorted(folder.iterdir(), key=lambda each: each.name)
    }


def named_query(name: str) -> str:
    queries, key = named_queries(), name.strip().lower().replace("_", "-").replace(" ", "-")
    if key not in queries:
        raise UsageError(f"there is no query named {name!r}; {suggest(key, queries)}")
    return queries[key]


def check(query: str) -> None:
    """Refuse a query before any store is built for it."""
    if len(query) > LARGEST:
        raise UsageError("the query is longer than the limit of 32 KiB")
    depth = 0
    for bracket in re.findall(r"[(){}\[\]]|<<|>>", query):
        depth = depth + 1 if bracket in ("(", "{", "[", "<<") else max(0, depth - 1)
        if depth > _DEEPEST:
            raise UsageError(f"the query is nested deeper than the limit of {_DEEPEST}")
    # Misspelling SERVICE changes nothing in a name, a string or a comment. As a keyword it can no
    # longer be parsed. So the parser itself tells, and no second lexer can disagree with it.
    plain = _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), query)
    misspelled, mentions = re.subn(r"(?i)(servi)c(e)", r"\1x\2", plain)
    try:
        run(ox.Store(), misspelled, WITHOUT_ANSWERS)
    except (SyntaxError, ValueError, RuntimeError) as error:
        if mentions:
            raise UsageError(
                "SERVICE is refused, as queries stay on this host (or the query is malformed)"
            ) from None
        if _UPDATE.search(query):
            raise UsageError(
                "queries are read-only; records are changed by the other commands"
            ) from None
        raise UsageError(f"the query is not valid SPARQL: {str(error)[:300]}") from None


def run(store: ox.Store, query: str, functions: Functions) -> Results:
    return store.query(query, prefixes=PREFIXES, custom_functions=functions)
