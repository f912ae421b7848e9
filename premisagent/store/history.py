"""What the catalog keeps besides files: past runs, and problems at paths that have no record."""

import json
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from premisagent.model.paths import descent
from premisagent.model.states import Summary
from premisagent.store.catalog import Catalog, below

OFFLINE = "offline"
"""The state of a problem with a mount, or the root, whose storage is not there."""

NOT_COVERED = "no run has been through all of it yet, so the catalog may lack files"

PathProblem = tuple[bytes, str, str]
"""A path, its state and the detail."""


@dataclass(frozen=True, slots=True)
class PastRun:
    command: str
    path: str
    started: float
    ended: float | None
    """None while it runs, or if it was killed."""
    exit_code: int | None
    counts: Mapping[str, int]
    bytes_read: int


def begin_run(catalog: Catalog, command: str, scope: bytes) -> int | None:
    statement = "INSERT INTO runs (command, scope, started) VALUES (?, ?, ?)"
    with catalog.transaction():
        return catalog.sql.execute(statement, (command, scope, time.time())).lastrowid


def end_run(catalog: Catalog, run: int | None, summary: Summary) -> None:
    counts = json.dumps({state: count for state, count in summary.counts.items() if count})
    complete = not (summary.errors or summary.not_reached)
    with catalog.transaction():
        catalog.sql.execute(
            "UPDATE runs SET ended = ?, exit_code = ?, counts = ?, bytes_read = ?, complete = ? "
            "WHERE id = ?",
            (time.time(), summary.exit_code, counts, summary.bytes_read, complete, run),
        )


def recent_runs(catalog: Catalog, limit: int) -> list[PastRun]:
    return _runs(catalog, "1", (), limit)


def runs_touching(catalog: Catalog, scope: bytes, limit: int) -> tuple[list[PastRun], int]:
    """Return the latest runs on a scope, a part of it or a folder above it, and their number."""
    sql, inside = below("scope", scope)
    above = tuple(descent(scope))
    where, values = f"{sql} OR scope IN ({', '.join('?' * len(above))})", (*inside, *above)
    ((count,),) = catalog.sql.execute(f"SELECT count(*) FROM runs WHERE {where}", values).fetchall()
    return _runs(catalog, where, values, limit), count


def _runs(catalog: Catalog, where: str, values: tuple[bytes, ...], limit: int) -> list[PastRun]:
    rows = catalog.sql.execute(
        "SELECT command, scope, started, ended, exit_code, counts, bytes_read FROM runs "
        f"WHERE {where} ORDER BY id DESC LIMIT {limit}",
        values,
    )
    return [
        PastRun(
            name, os.fsdecode(path), started, ended, code, json.loads(counts or "{}"), read or 0
        )
        for name, path, started, ended, code, counts, read in rows
    ]


def run_totals(catalog: Catalog) -> tuple[float, int]:
    """Return when a run last ended without an error, and the bytes that all runs have read."""
    query = "SELECT max(ended * (exit_code = 0 OR complete)), total(bytes_read) FROM runs"
    ((ended, read),) = catalog.sql.execute(query).fetchall()
    return ended or 0.0, int(read)


def has_covered(catalog: Catalog, scope: bytes) -> bool:
    """Tell whether any run has been through all of a scope since the catalog was made."""
    query = "SELECT 1 FROM runs WHERE complete AND scope = ? LIMIT 1"
    return any(catalog.sql.execute(query, (step,)).fetchall() for step in descent(scope))


def path_problems(catalog: Catalog, scope: bytes) -> list[PathProblem]:
    sql, values = below("path", scope)
    query = f"SELECT path, state, detail FROM troubles WHERE {sql} ORDER BY path"
    return catalog.sql.execute(query, values).fetchall()


def update_path_problems(
    catalog: Catalog, cleared: Iterable[bytes], found: Iterable[PathProblem]
) -> None:
    with catalog.transaction():
        catalog.sql.executemany("DELETE FROM troubles WHERE path = ?", ((p,) for p in cleared))
        catalog.sql.executemany("INSERT OR REPLACE INTO troubles VALUES (?, ?, ?)", found)
