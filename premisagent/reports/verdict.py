"""The one verdict on a path, which exit codes, status, diff, the report, metrics and alerts share.

All is well only on evidence: every file has a record, was read on this very storage, recently
enough, and nothing is open there or on the way to it.
"""

import contextlib
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.settings import DEFAULT_STALE_AFTER
from premisagent.model.states import Finding, State, exit_code, worst
from premisagent.model.times import CLOCK_SLACK
from premisagent.reports.doubts import Doubt, Doubts
from premisagent.store.catalog import path_problems, run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE, PathProblem
from premisagent.store.catalog.unread_stubs import count_left_offline
from premisagent.store.catalog.unrecorded import count_unrecorded
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_in_bucket import out_of_reach
from premisagent.store.queries.check_counts import CheckCounts, count_checks, count_ok
from premisagent.store.queries.inspected import first_faults
from premisagent.store.recovery.replica_check import Sample, sample_checked_files
from premisagent.store.recovery.restored_catalog import lost_problems

_MOST_FAULTS = 1_000


@dataclass(frozen=True, kw_only=True)
class Verdict:
    problems: tuple[Finding, ...]
    doubts: tuple[Doubt, ...]
    """All else that keeps the checks from speaking for every file."""
    fault_counts: dict[FaultKind, int]
    faults: tuple[Fault, ...]
    """The first of each kind. Only an infection is an open problem, with a doubt of its own."""
    files: int
    """All that have a record and were not given up."""
    size: int
    ok: int
    unchecked: int
    """No problem is known, and no check counts: none was made here, or the file is out of reach."""
    overdue: int
    excluded: int
    unrecorded: int
    oldest_check: float | None
    """0 if for some file no check counts; None if there are no files."""
    oldest_path: bytes | None
    newest_check: float | None
    checked_here: bool
    """False if the catalog's checks are those of another copy, or it was put back in time."""
    run_under_way: bool
    now: float
    stale_after: float

    @property
    def counts(self) -> dict[State, int]:
        problems = Counter(each.state for each in self.problems)
        return dict.fromkeys(State, 0) | problems | {State.OK: self.ok}

    @property
    def exit_code(self) -> int:
        of_files = exit_code((each.state for each in self.problems), False)
        return worst([of_files, *(doubt.exit_code for doubt in self.doubts)])


def verdict_on(
    collection: Collection, catalog: Catalog, scope: bytes, stale_after: float | None
) -> Verdict:
    """Ask this before anything else that freezes the catalog's view, which it leaves frozen."""
    failed_runs, under_way = run_history.failed_and_running(catalog, scope)
    now, stale_after = time.time(), DEFAULT_STALE_AFTER if stale_after is None else stale_after
    files, size = catalog.totals(scope)
    of_rows = {entry.path: (entry.state, entry.detail) for entry in catalog.problems(scope)}
    of_paths = [*_in_the_way(catalog, scope), *path_problems.at_or_below(catalog, scope)]
    checks = count_checks(catalog, scope, now - stale_after, now + CLOCK_SLACK)
    say, doubts = Doubts(collection.root, scope), []
    try:
        sample = sample_checked_files(collection, catalog, scope)
    except OSError as error:
        sample = Sample.ABSENT
        doubts.append(say.out_of_reach(str(out_of_reach(collection.root, error))))
    sound = files - len(of_rows) - checks.excluded
    behind, with_own_problem = _behind(catalog, scope, of_paths, now)
    ok = sound - checks.never - checks.in_future - behind - with_own_problem
    stubs = count_left_offline(catalog, scope)
    lost = lost_problems(collection, catalog) if sample is Sample.SAME else 0
    checked_here = sample is Sample.SAME and not lost
    ok = max(0, ok - stubs.checked_before) if checked_here else 0

    doubts += [say.offline(path, why) for path, state, why in of_paths if state == OFFLINE]
    is_offline = bool(doubts)
    doubts += [say.invalid(path, why) for path, state, why in of_paths if state == INVALID_PACKAGE]
    fault_counts, faults = first_faults(catalog, scope, _MOST_FAULTS)
    doubts += [say.infected(each) for each in faults if each.kind is FaultKind.INFECTED]
    unrecorded = count_unrecorded(catalog, scope)
    is_given_up = not (files or unrecorded) and next(catalog.under(scope), None) is not None
    if not (files or of_paths or is_given_up or stubs.files):
        doubts.append(say.no_records())
    elif not (is_offline or run_history.has_covered(catalog, scope) or catalog.entry(scope)):
        doubts.append(say.not_scanned(unrecorded))
    elif files and files == checks.excluded:
        doubts.append(say.all_excluded())
    doubts += [
        say.failed_run(run.command, _to_do_again(collection, run, scope), run.why)
        for run in failed_runs
    ]
    doubts += [say.left_offline(stubs.files, stubs.unrecorded)] if stubs.files else []
    doubts += [say.misplaced_records(why)] if (why := collection.misplaced_records) else []
    if lost:
        doubts.append(say.older_catalog(lost))
    elif sample is Sample.SAME:
        never = checks.never - stubs.never_checked
        doubts += _about_checks(say, checks._replace(never=never), stale_after)
    elif not is_offline:
        doubts.append(say.checked_elsewhere() if sample is Sample.OTHERS else say.files_absent())

    problems = {
        p: (s, why) for p, s, why in of_paths if s not in (OFFLINE, INVALID_PACKAGE)
    } | of_rows
    oldest = checks.oldest
    no_check = not checked_here or checks.in_future
    return Verdict(
        problems=tuple(
            Finding(paths.as_text(path or b"."), State(state), detail)
            for path, (state, detail) in sorted(problems.items())
        ),
        doubts=tuple(doubts),
        fault_counts=fault_counts,
        faults=tuple(faults),
        files=files,
        size=size,
        ok=ok,
        unchecked=sound - with_own_problem - ok + stubs.unrecorded,
        overdue=checks.overdue,
        excluded=checks.excluded - _excluded_among(catalog, scope, problems.keys() - of_rows),
        unrecorded=unrecorded,
        oldest_check=(0.0 if no_check else oldest.checked_at or 0.0) if oldest else None,
        oldest_path=oldest.path if oldest else None,
        newest_check=checks.newest.checked_at if checks.newest else None,
        checked_here=checked_here,
        run_under_way=under_way,
        now=now,
        stale_after=stale_after,
    )


def _to_do_again(collection: Collection, run: run_history.FailedRun, scope: bytes) -> bytes:
    """Return the narrowest path that will do, and that has not been renamed or removed since."""
    path = max(run.scope, scope, key=len) if run.is_logged else b""
    with contextlib.suppress(OSError):
        while path and collection.storage.stat(path) is None:
            path = paths.split(path)[0]
    return path


def _in_the_way(catalog: Catalog, scope: bytes) -> Iterator[PathProblem]:
    """A narrower path does not hide a folder above it that is offline, closed or invalid."""
    for problem in path_problems.above(catalog, scope):
        if problem[1] in (OFFLINE, INVALID_PACKAGE, State.UNREADABLE):
            yield problem


def _excluded_among(catalog: Catalog, scope: bytes, problems: Iterable[bytes]) -> int:
    """Count the excluded files whose rows look fine, and that are counted as problems."""
    rows = (catalog.entry(path) for path in problems if paths.relative(path, scope) is not None)
    return sum(1 for row in rows if row and row.excluded and row.state == State.OK)


def _behind(
    catalog: Catalog, scope: bytes, of_paths: list[PathProblem], now: float
) -> tuple[int, int]:
    """Count the files that look fine by their rows: below a path's problem, and right at one."""
    below = at = 0
    closed: set[bytes] = set()
    for path, state, _ in of_paths:
        if state != INVALID_PACKAGE and closed.isdisjoint(paths.descent(path)):
            closed.add(path)
            count = count_ok(catalog, max(path, scope, key=len), now + CLOCK_SLACK)
            below, at = (below, at + count) if catalog.entry(path) else (below + count, at)
    return below, at


def _about_checks(say: Doubts, checks: CheckCounts, stale_after: float) -> Iterator[Doubt]:
    if checks.never:
        yield say.never_checked(checks.never)
    if checks.in_future:
        yield say.checked_in_future(checks.in_future)
    if checks.overdue:
        yield say.overdue(checks.overdue, stale_after)
