"""How a collection stands, from its catalog alone."""

import os
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from premisagent.model.quantities import duration_in_words
from premisagent.model.states import Finding, FormatCount, State, exit_code
from premisagent.store import history
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection

_RUNS_SHOWN = 5


@dataclass(frozen=True, kw_only=True)
class Status:
    root: str
    counts: Mapping[State, int]
    findings: tuple[Finding, ...]
    errors: tuple[str, ...]
    files: int
    bytes: int
    formats: tuple[FormatCount, ...]
    oldest_check: float | None
    """0 if some file has never been read to its end; None if there are no files."""
    oldest_path: str | None
    runs: tuple[history.PastRun, ...]

    @property
    def exit_code(self) -> int:
        return exit_code((finding.state for finding in self.findings), bool(self.errors))


def status_of(
    collection: Collection, catalog: Catalog, scope: bytes, stale_after: float | None = None
) -> Status:
    formats = catalog.by_format(scope)
    files = sum(row[2] for row in formats)
    problems = {entry.path: (entry.state, entry.detail) for entry in catalog.problems(scope)}
    errors = []
    sound = files - len(problems)
    for path, state, detail in history.path_problems(catalog, scope):
        if state == history.OFFLINE:
            errors.append(detail)
        elif path not in problems:
            sound -= catalog.entry(path) is not None
            problems[path] = (state, detail)
    findings = tuple(
        Finding(os.fsdecode(path or b"."), State(state), detail)
        for path, (state, detail) in sorted(problems.items())
    )
    counts = dict.fromkeys(State, 0) | Counter(each.state for each in findings) | {State.OK: sound}
    oldest = catalog.longest_unchecked(scope)
    checked_at = (oldest.checked_at or 0.0) if oldest else None
    if not (files or findings):
        errors.append("no file there has a record; run `premisagent scan`")
    elif not history.has_covered(catalog, scope):
        errors.append(history.NOT_COVERED)
    if (
        stale_after is not None
        and checked_at is not None
        and time.time() - checked_at > stale_after
    ):
        errors.append(
            f"overdue: not every file has been checked in the last "
            f"{duration_in_words(stale_after)}; run `premisagent verify`"
        )
    return Status(
        root=os.fsdecode(collection.root),
        counts=counts,
        findings=findings,
        errors=tuple(errors),
        files=files,
        bytes=sum(row[3] for row in formats),
        formats=tuple(
            FormatCount(puid, name or "not identified", n) for puid, name, n, _ in formats
        ),
        oldest_check=checked_at,
        oldest_path=os.fsdecode(oldest.path) if oldest else None,
        runs=tuple(history.recent_runs(catalog, _RUNS_SHOWN)),
    )
