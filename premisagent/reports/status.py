"""What `status` says: the verdict, the formats and the last runs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.problems.causes import Problem
from premisagent.model.standing import ListedState
from premisagent.model.states import Finding, FormatCount, State
from premisagent.reports.verdict import Verdict, verdict_on
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection

_RUNS_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class Status:
    root: str
    scopes: tuple[str, ...]
    counts: Mapping[State, int]
    findings: tuple[Finding, ...]
    errors: tuple[str, ...]
    error_causes: tuple[Problem, ...]
    open_problems: int
    files: int
    bytes: int
    formats: tuple[FormatCount, ...]
    oldest_check: float | None
    """0 if some file has never been read to its end; None if there are no files."""
    oldest_path: str | None
    runs: tuple[run_history.PastRun, ...]
    unchecked: int
    overdue: int
    excluded: int
    unrecorded: int
    fault_counts: Mapping[FaultKind, int]
    faulty_files: tuple[Fault, ...]
    exit_code: int
    verdict: Verdict
    """No part of the JSON."""


def status_of(
    collection: Collection, catalog: Catalog, scope: bytes, stale_after: float | None
) -> Status:
    verdict = verdict_on(collection, catalog, scope, stale_after)
    return Status(
        root=os.fsdecode(collection.root),
        scopes=(os.fsdecode(scope),),
        counts=verdict.states,
        findings=verdict.findings,
        errors=tuple(map(verdict.commands.one_line, verdict.doubts)),
        error_causes=verdict.doubts,
        open_problems=verdict.open_problems,
        files=verdict.files,
        bytes=verdict.counts.size,
        formats=tuple(
            FormatCount(puid, name or "not identified", count)
            for puid, name, count, _ in catalog.by_format(scope)
        ),
        oldest_check=verdict.oldest_check,
        oldest_path=os.fsdecode(verdict.oldest_path) if verdict.oldest_path else None,
        runs=tuple(run_history.recent_runs(catalog, _RUNS_SHOWN)),
        unchecked=verdict.counts.of(fixity=ListedState.UNCHECKED),
        overdue=verdict.counts.of(fixity=ListedState.OVERDUE),
        excluded=verdict.counts.of(fixity=ListedState.EXCLUDED),
        unrecorded=verdict.counts.of(fixity=ListedState.UNRECORDED),
        fault_counts=verdict.counts.faults,
        faulty_files=verdict.faults,
        exit_code=verdict.exit_code,
        verdict=verdict,
    )
