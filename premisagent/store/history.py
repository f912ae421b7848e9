"""What the catalog keeps besides files: past runs, and problems at paths that have no record."""

import json
import time
from collections.abc import Iterable, Mapping

from premisagent.model.states import State, Summary
from premisagent.store.catalog import Catalog, below

OFFLINE = "offline"
"""The state of a trouble that is a mount, or the root, whose storage is not there."""

Trouble = tuple[bytes, str, str]
"""A path, its state and the detail."""


def begin_run(catalog: Catalog, command: str, scope: bytes) -> int | None:
    statement = "INSERT INTO runs (command, scope, started) VALUES (?, ?, ?)"
    with catalog.transaction():
        return catalog.sql.execute(statement, (command, scope, time.time())).lastrowid


def end_run(catalog: Catalog, run: int | None, summary: Summary) -> None:
    with catalog.transaction():
        catalog.sql.execute(
            "UPDATE runs SET ended = ?, exit_code = ?, counts = ?, bytes_read = ? WHERE id = ?",
            (time.time(), summary.exit_code, _nonzero(summary.counts), summary.bytes_read, run),
        )


def _nonzero(counts: Mapping[State, int]) -> str:
    return json.dumps({state: count for state, count in counts.items() if count})


def troubles(catalog: Catalog, scope: bytes) -> list[Trouble]:
    sql, values = below("path", scope)
    query = f"SELECT path, state, detail FROM troubles WHERE {sql} ORDER BY path"
    return catalog.sql.execute(query, values).fetchall()


def update_troubles(catalog: Catalog, cleared: Iterable[bytes], found: Iterable[Trouble]) -> None:
    with catalog.transaction():
        catalog.sql.executemany("DELETE FROM troubles WHERE path = ?", ((p,) for p in cleared))
        catalog.sql.executemany("INSERT OR REPLACE INTO troubles VALUES (?, ?, ?)", found)
