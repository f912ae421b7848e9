"""The runs that concern the part of a collection that is reported on."""

import json
import os

from premisagent.disk.paths import descent
from premisagent.reports.page.figures import MOST_ROWS, Cut
from premisagent.store.catalog import Catalog, below
from premisagent.store.history import PastRun


def runs_touching(catalog: Catalog, scope: bytes) -> Cut[PastRun]:
    """Return the latest runs on a scope, on a part of it, or on a folder that holds it."""
    sql, inside = below("scope", scope)
    above = tuple(descent(scope))
    source = f"FROM runs WHERE {sql} OR scope IN ({', '.join('?' * len(above))})"
    values = (*inside, *above)
    rows = catalog.sql.execute(
        "SELECT command, scope, started, ended, exit_code, counts, bytes_read "
        f"{source} ORDER BY id DESC LIMIT {MOST_ROWS}",
        values,
    )
    runs = [
        PastRun(
            name, os.fsdecode(path), started, ended, code, json.loads(counts or "{}"), read or 0
        )
        for name, path, started, ended, code, counts, read in rows
    ]
    return Cut(runs, catalog.sql.execute(f"SELECT count(*) {source}", values).fetchone()[0])
