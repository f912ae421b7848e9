"""Past runs: what they found, what they have been through, and which of them failed."""

import contextlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from premisagent.model.paths import descent, relative
from premisagent.model.states import Summary, in_words, with_accepted
from premisagent.model.text import note
from premisagent.storage.local.owners import open_or_make
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.scope_sql import below
from premisagent.store.collection import locks

DONE_AGAIN_BY = {"scan": "scan", "watch": "scan", "verify": "verify"}
"""The commands whose failure stands until their work is done, and what does that work."""
_IN_DOUBT = "(ended IS NULL OR failure != '')"
_UNLOGGED = b"%s.failed"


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
    accepted: int = 0
    """How many of those counted as new were changes that it accepted."""

    @property
    def counts_in_words(self) -> str:
        if self.command == "relocate":
            return "records only"
        return in_words(with_accepted(self.counts, self.accepted))


@dataclass(frozen=True, slots=True)
class FailedRun:
    command: str
    """`scan` or `verify`."""
    scope: bytes
    why: str
    is_logged: bool = True
    """If not, its scope is not known, and only a run on the root does it again."""


@contextlib.contextmanager
def running(
    catalog: Catalog, command: str, scope: bytes, *, continues: bool = False
) -> Iterator[int]:
    """Add a run to the list, and show others that it is alive until the context ends.

    One that `continues` opens the command's latest line again.
    """
    statement = "INSERT INTO runs (command, scope, started) VALUES (?, ?, ?)"
    reopen = (
        "UPDATE runs SET ended = NULL, exit_code = NULL WHERE id = "
        "(SELECT max(id) FROM runs WHERE scope = ? AND command = ?) RETURNING id"
    )
    with contextlib.ExitStack() as alive:
        with catalog.transaction():
            last = catalog.sql.execute(reopen, (scope, command)).fetchall() if continues else []
            values = (command, scope, time.time())
            run = last[0][0] if last else catalog.sql.execute(statement, values).lastrowid
            assert run is not None
            alive.enter_context(locks.alive(catalog.folder, run))
        yield run


def end_run(
    catalog: Catalog, run: int, summary: Summary, failure: str, patterns: Mapping[str, str] | None
) -> None:
    """Store a run's end. `patterns` are those in force, if all else in its scope has a record."""
    counts = json.dumps({state: count for state, count in summary.counts.items() if count})
    result = (summary.exit_code, counts, summary.bytes_read, not summary.errors, note(failure))
    coverage = (patterns is not None, json.dumps(patterns or {}))
    catalog.write(
        "UPDATE runs SET ended = ?, exit_code = ?, counts = ?, "
        "bytes_read = coalesce(bytes_read, 0) + ?, complete = ?, failure = ?, "
        "covers = ?, patterns = ?, accepted = ? WHERE id = ?",
        (time.time(), *result, *coverage, len(summary.accepted), run),
    )


def last_failure(catalog: Catalog, command: str) -> str:
    """Return why the latest run of a command failed; nothing if it did not."""
    query = "SELECT failure FROM runs WHERE command = ? ORDER BY id DESC LIMIT 1"
    return catalog.value(query, (command,)) or ""


def correct_exit_code(catalog: Catalog, run: int, code: int) -> None:
    catalog.write("UPDATE runs SET exit_code = ? WHERE id = ?", (code, run))


def mark_unlogged_failure(state: bytes, command: str, failed: bool) -> None:
    """Make or remove the empty file for a failure that the catalog could not take (full disk)."""
    if kind := DONE_AGAIN_BY.get(command):
        path = os.path.join(state, _UNLOGGED % kind.encode())
        with contextlib.suppress(OSError):
            if failed:
                os.close(open_or_make(path, os.O_RDONLY, 0o600))
            else:
                os.unlink(path)


def first_started(catalog: Catalog) -> float:
    """Return when the catalog's first run began; for ever from now if it has had none."""
    started = catalog.value("SELECT started FROM runs ORDER BY id LIMIT 1")
    return float("inf" if started is None else started)


def last_id(catalog: Catalog) -> int:
    return catalog.value("SELECT max(id) FROM runs") or 0


def recent_runs(catalog: Catalog, limit: int) -> list[PastRun]:
    return _runs(catalog, "1", (), limit)


def runs_touching(catalog: Catalog, scope: bytes, limit: int) -> tuple[list[PastRun], int]:
    """Return the latest runs on a scope, a part of it or a folder above it, and their number."""
    sql, inside = below("scope", scope)
    above = tuple(descent(scope))
    where, values = f"{sql} OR scope IN ({', '.join('?' * len(above))})", (*inside, *above)
    count = catalog.value(f"SELECT count(*) FROM runs WHERE {where}", values)
    return _runs(catalog, where, values, limit), count


def _runs(catalog: Catalog, where: str, values: tuple[bytes, ...], limit: int) -> list[PastRun]:
    rows = catalog.sql.execute(
        "SELECT command, scope, started, ended, exit_code, counts, bytes_read, accepted FROM runs "
        f"WHERE {where} ORDER BY id DESC LIMIT {limit}",
        values,
    )
    return [
        PastRun(name, os.fsdecode(path), start, end, code, json.loads(counts or "{}"), read or 0, n)
        for name, path, start, end, code, counts, read, n in rows
    ]


def run_totals(catalog: Catalog) -> tuple[float, int]:
    """Return when a run last ended without an error, and the bytes that all runs have read."""
    query = "SELECT max(ended * complete * (ended <= ?)), total(bytes_read) FROM runs"
    ((ended, read),) = catalog.sql.execute(query, (time.time(),)).fetchall()
    return ended or 0.0, int(read)


def has_covered(catalog: Catalog, scope: bytes) -> bool:
    """Tell whether a run has been through all of a scope on this storage, leaving no file out."""
    query = "SELECT 1 FROM runs WHERE covers AND scope = ? LIMIT 1"
    return any(catalog.value(query, (step,)) for step in descent(scope))


def uncover_if_patterns_went(catalog: Catalog, scope: bytes, now: Mapping[str, str]) -> None:
    """Void a whole scan once a pattern has gone, as what that kept out is no new arrival."""
    query = "SELECT patterns FROM runs WHERE covers AND scope = ? ORDER BY id DESC LIMIT 1"
    for step in descent(scope):
        patterns = json.loads(catalog.value(query, (step,)) or "{}")
        gone = (os.fsencode(at) for at, was in patterns.items() if now.get(at) != was)
        if any(relative(at, scope) is not None or relative(scope, at) for at in gone):
            catalog.write("UPDATE runs SET covers = 0 WHERE covers AND scope = ?", (step,))


def failed_and_running(catalog: Catalog, scope: bytes) -> tuple[list[FailedRun], bool]:
    """Return the failed runs that concern a scope, and whether any run is under way there.

    This freezes the catalog's view, so that a run which ends meanwhile does not pass for killed.
    """
    unended = catalog.column(f"SELECT id FROM runs WHERE {_IN_DOUBT} AND ended IS NULL")
    dead = {run for run in unended if not locks.is_alive(catalog.folder, run)}
    catalog.freeze()
    latest, under_way = {}, False
    query = f"SELECT id, command, scope, failure FROM runs WHERE {_IN_DOUBT} ORDER BY id"
    for run, command, at, failure in catalog.sql.execute(query).fetchall():
        kind = DONE_AGAIN_BY.get(command)
        if kind and (relative(at, scope) is not None or relative(scope, at) is not None):
            if failure or run in dead:
                latest[kind, at] = (run, failure or "it was killed, or its host went down")
            else:
                under_way = True
    failed = [
        FailedRun(kind, at, why)
        for (kind, at), (run, why) in latest.items()
        if not _was_done_again(catalog, run, kind, max(at, scope, key=len))
    ]
    for kind in sorted(set(DONE_AGAIN_BY.values()) - {each.command for each in failed}):
        if os.path.lexists(os.path.join(catalog.folder, _UNLOGGED % kind.encode())):
            failed.append(FailedRun(kind, b"", "the catalog could not be written to", False))
    return failed, under_way


def _was_done_again(catalog: Catalog, run: int, kind: str, scope: bytes) -> bool:
    """Tell whether a later run has started. If that fails too, it is the failed one."""
    query = "SELECT 1 FROM runs WHERE scope = ? AND command = ? AND id > ? LIMIT 1"
    return any(
        catalog.value(query, (step, command, run))
        for step in descent(scope)
        for command, done_by in DONE_AGAIN_BY.items()
        if done_by == kind
    )


def uncover_all(catalog: Catalog) -> None:
    """Let no run count as having been through all files, in the open transaction."""
    catalog.sql.execute("UPDATE runs SET covers = 0 WHERE covers")
