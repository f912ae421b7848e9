"""The one verdict on a path, which exit codes, status, diff, the report, metrics and alerts share.

All is well only on evidence: every file has a record, was read on this very storage, recently
enough, and nothing is open there or on the way to it.
"""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from premisagent.model import paths
from premisagent.model.file_filter import FileFilter
from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.problems.cures import CommandLines
from premisagent.model.problems.meanings import MEANINGS, for_number
from premisagent.model.quantities import counted, duration_in_words
from premisagent.model.settings import DEFAULT_STALE_AFTER
from premisagent.model.standing import CheckLimits, ListedState, ListedVerdict
from premisagent.model.states import PROBLEMS, Finding, State, worst
from premisagent.model.text import note
from premisagent.reports.list_and_count import Counts, ListedFile, Standings
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import no_record
from premisagent.store.locate.find_in_bucket import out_of_reach
from premisagent.store.queries.count_rows import oldest_and_newest
from premisagent.store.recovery.replica_check import Sample, sample_checked_files
from premisagent.store.recovery.restored_catalog import lost_problems

_NOT_COVERED = "no run has been through all of it yet, so the catalog may lack files"
_HAVE, _LEFT_UNREAD = "[file has|files have]", "offline [file was|files were] left unread"
_NO_CHECK_COUNTS = {
    Cause.STUB_UNREAD: _LEFT_UNREAD,
    Cause.NEVER_CHECKED: f"{_HAVE} never been checked as now stored",
    Cause.CHECKED_IN_FUTURE: f"{_HAVE} a last check that is dated in the future",
}
_MOST_FAULTS = 1_000
_OF_SAMPLES = {
    Sample.COPIES: (
        Cause.CHECKED_ELSEWHERE,
        "the files are copied or restored ones, and the checks were made on other storage",
    ),
    Sample.REPLACED: (Cause.TOUCHED, "what was checked has been touched or replaced since"),
    Sample.ABSENT: (Cause.FILES_ABSENT, "the files that were checked are not where they were"),
}
_OF_OTHER_FILES = (Cause.CHECKED_ELSEWHERE, Cause.TOUCHED, Cause.OLDER_CATALOG)
_UNFINISHED = {"scan": Cause.SCAN_UNFINISHED, "verify": Cause.VERIFY_UNFINISHED}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    standings: Standings
    """Of use only while the catalog is open."""
    commands: CommandLines
    counts: Counts
    findings: tuple[Finding, ...]
    doubts: tuple[Problem, ...]
    """All else that keeps the checks from speaking for every file."""
    faults: tuple[Fault, ...]
    """The first of each kind. Only an infection is an open problem, with a doubt of its own."""
    files: int
    """All that have a record and were not given up."""
    oldest_check: float | None
    """0 if some file has had none here; None if there are no files."""
    oldest_path: str | None
    newest_check: float | None
    run_under_way: bool
    now: float
    stale_after: float

    @property
    def states(self) -> dict[State, int]:
        """The counts under the words that runs use."""
        return {state: self.counts.of(fixity=state) for state in State}

    @property
    def open_problems(self) -> int:
        return len(self.findings) + sum(exit_code_of(each) == 1 for each in self.doubts)

    @property
    def exit_code(self) -> int:
        return worst(MEANINGS[each.cause].exit_code for each in self.findings + self.doubts)

    def explains(self, error: Problem) -> bool:
        """Tell whether a doubt says what a run's error does, if only of another path."""
        return any(
            (each.cause is error.cause and error.path is not None)
            or (each.detail and note(each.detail) == note(error.detail))
            for each in self.doubts
        )


@dataclass(frozen=True)
class OpenCollection:
    """A collection whose catalog is open for reading, and the part of it that is asked about."""

    collection: Collection
    catalog: Catalog
    scope: bytes
    stale_after: float | None

    def verdict(self, path: bytes | None = None) -> Verdict:
        scope = self.scope if path is None else path
        return verdict_on(self.collection, self.catalog, scope, self.stale_after)

    def gaps(self) -> list[str]:
        """Return why an export or a query may lack files. Raise if there are none at all."""
        if next(self.catalog.under(self.scope), None) is None:
            raise no_record(self.collection, self.scope)
        gap = Problem(Cause.NOT_SCANNED, paths.as_text(self.scope), _NOT_COVERED)
        is_whole = run_history.has_covered(self.catalog, self.scope)
        return [] if is_whole else [self.collection.commands.one_line(gap)]


def exit_code_of(problem: Problem) -> int:
    return MEANINGS[problem.cause].exit_code


def verdict_on(
    collection: Collection, catalog: Catalog, scope: bytes, stale_after: float | None
) -> Verdict:
    """Ask this before anything else that freezes the catalog's view, which it leaves frozen."""
    failed_runs, under_way = run_history.failed_and_running(catalog, scope)
    now, stale_after = time.time(), DEFAULT_STALE_AFTER if stale_after is None else stale_after
    of_storage, void_because = _about_the_storage(collection, catalog, scope)
    standings = Standings(catalog, scope, CheckLimits(now, stale_after, void_because))
    counts, here = standings.count(scope), paths.as_text(scope)
    faults = _first_faults(standings, counts)
    doubts = [
        *(each for each in of_storage if each.cause is Cause.UNREACHABLE),
        *(
            Problem(Cause(state), paths.as_text(path), why if state == INVALID_PACKAGE else "")
            for path, state, why in standings.path_problems
            if state in (OFFLINE, INVALID_PACKAGE)
        ),
    ]
    is_offline = any(each.cause in (Cause.OFFLINE, Cause.UNREACHABLE) for each in doubts)
    doubts += [Problem(f.cause, f.path, f.detail) for f in faults if f.kind is FaultKind.INFECTED]
    files = catalog.totals(scope)[0]
    of_scans = _about_the_scans(standings, counts, files, is_offline)
    doubts += [Problem(cause, here, why) for cause, why in of_scans]
    doubts += [
        Problem(_UNFINISHED[run.command], _to_do_again(collection, run, scope), run.why)
        for run in failed_runs
    ]
    if why := collection.misplaced_records:
        doubts.append(Problem(Cause.RECORDS_IN_OCFL, "", why))
    doubts += [each for each in of_storage if not is_offline or each.cause is Cause.OLDER_CATALOG]
    doubts += [Problem(c, here, why) for c, why in _about_the_checks(standings, counts)]
    problems = standings.files(FileFilter(states=tuple(map(ListedState, PROBLEMS))))
    findings = tuple(
        Finding(paths.as_text(each.path or b"."), State(each.state), each.detail)
        for each in sorted(problems, key=lambda each: each.path)
    )
    commands = collection.commands
    if any(each.cause is Cause.UNTRUSTED for each in findings):
        commands = replace(commands, verify_needs_all=True)
    oldest, newest = oldest_and_newest(catalog, scope)
    in_future = counts.of(unchecked_because=Cause.CHECKED_IN_FUTURE)
    no_check = void_because in _OF_OTHER_FILES or in_future
    return Verdict(
        standings=standings,
        commands=commands,
        counts=counts,
        findings=findings,
        doubts=tuple(doubts),
        faults=tuple(faults),
        files=files,
        oldest_check=(0.0 if no_check else oldest.checked_at or 0.0) if oldest else None,
        oldest_path=paths.as_text(oldest.path) if oldest else None,
        newest_check=newest.checked_at if newest else None,
        run_under_way=under_way,
        now=now,
        stale_after=stale_after,
    )


def _about_the_storage(
    collection: Collection, catalog: Catalog, scope: bytes
) -> tuple[list[Problem], Cause | None]:
    """Return the doubts on whether these files are those that were read, and what voids checks.

    A part that was touched or removed keeps the standing that it has in the whole collection.
    """
    here = paths.as_text(scope)
    try:
        sample = whole = sample_checked_files(collection, catalog, scope)
        if scope and sample in (Sample.REPLACED, Sample.ABSENT):
            whole = sample_checked_files(collection, catalog, b"")
    except OSError as error:
        why = str(out_of_reach(collection.root, error))
        return [Problem(Cause.UNREACHABLE, here, why)], Cause.UNREACHABLE
    if whole is Sample.SAME and (lost := lost_problems(collection, catalog)):
        why = f"the catalog was restored from before a run that found {counted(lost, 'problem')}"
        return [Problem(Cause.OLDER_CATALOG, here, why)], Cause.OLDER_CATALOG
    if sample is Sample.SAME:
        return [], None
    cause, why = _OF_SAMPLES[sample]
    return [Problem(cause, here, why)], None if whole is Sample.SAME else _OF_SAMPLES[whole][0]


def _about_the_scans(
    standings: Standings, counts: Counts, files: int, is_offline: bool
) -> Iterator[tuple[Cause, str]]:
    catalog, scope = standings.catalog, standings.scope
    unrecorded = counts.of(fixity=ListedState.UNRECORDED)
    stubs = counts.of(unchecked_because=Cause.STUB_UNRECORDED)
    is_given_up = not (files or unrecorded) and next(catalog.under(scope), None) is not None
    if not (files or standings.path_problems or is_given_up or stubs):
        yield Cause.NO_RECORDS, "no file there has a record"
    elif not (is_offline or run_history.has_covered(catalog, scope) or catalog.entry(scope)):
        found = f" ({_files(unrecorded, _HAVE)} no record)" if unrecorded else ""
        yield Cause.NOT_SCANNED, _NOT_COVERED + found
    elif files and files == counts.of(fixity=ListedState.EXCLUDED):
        yield Cause.ALL_EXCLUDED, "patterns exclude every recorded file here"
    if stubs:
        yield Cause.STUB_UNRECORDED, _files(stubs, f"{_LEFT_UNREAD}, without a record")


def _about_the_checks(standings: Standings, counts: Counts) -> Iterator[tuple[Cause, str]]:
    for cause, text in _NO_CHECK_COUNTS.items():
        files = counts.of(unchecked_because=cause)
        if files and (cause is Cause.STUB_UNREAD or not standings.limits.void_because):
            yield cause, _files(files, text)
    if files := counts.of(fixity=ListedState.OVERDUE):
        limit = duration_in_words(standings.limits.stale_after)
        yield Cause.OVERDUE, _files(files, f"{_HAVE} gone unchecked for over {limit}")


def _first_faults(standings: Standings, counts: Counts) -> list[Fault]:
    """Return the first of each kind and, of the infected, all."""
    found: list[tuple[ListedFile, FaultKind]] = []
    for kind in (kind for kind, files in counts.faults.items() if files):
        files = standings.files(FileFilter(verdicts=(ListedVerdict(kind),)))
        most = None if kind is FaultKind.INFECTED else _MOST_FAULTS
        found += [(file, kind) for file in islice(files, most)]
    found.sort(key=lambda each: each[0].position)
    return [fault for file, kind in found for fault in file.faults if fault.kind is kind]


def _to_do_again(collection: Collection, run: run_history.FailedRun, scope: bytes) -> str:
    """Return the narrowest path that will do, and that has not been renamed or removed since."""
    path = max(run.scope, scope, key=len) if run.is_logged else b""
    with contextlib.suppress(OSError):
        while path and collection.storage.stat(path) is None:
            path = paths.split(path)[0]
    return paths.as_text(path)


def _files(number: int, text: str) -> str:
    return f"{number:,} {for_number(text, number)}"
