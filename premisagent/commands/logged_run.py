"""Do a command's work on an open collection, with a line in the list of runs however it ends."""

import contextlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.open_collection import exclusively, pool_for
from premisagent.examine.workers.interface import Workers
from premisagent.model.errors import CatalogDamagedError, PremisAgentError, StoreError, problem_of
from premisagent.model.inspection import FaultKind
from premisagent.model.paths import as_text
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.model.states import PROBLEMS, State, Summary
from premisagent.model.text import note
from premisagent.pipeline.commit.tally import STOPPED
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.run import Run
from premisagent.reports.verdict import exit_code_of, verdict_on
from premisagent.store.catalog import notices, run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.recovery.damaged_catalog import salvage
from premisagent.store.recovery.restored_catalog import remember_problems, reopen_lost_problems

_UNLOGGED = Problem(Cause.RECORDS_UNWRITABLE, None, "the catalog cannot be written to")
_LEFT_UNREAD = Problem(Cause.STUB_UNREAD, None, "offline files were left unread")
_MAY_HAVE_MOVED = (
    "without downloading, a dry run cannot tell an object that moved from a missing one"
)
_SHOW_NOTICES_ONCE = ("scan", "verify", "watch", "reindex")


@dataclass(frozen=True)
class ExclusiveCommand:
    """A command that has a line in the list of runs, and keeps a second run of itself out."""

    name: str
    collection: Collection
    scopes: Sequence[bytes]
    options: Options
    control: Control
    dry_run: bool = False

    def perform(
        self,
        work: Callable[[Run], None],
        workers: Workers | None = None,
        *,
        finish: Callable[[Summary], Summary] = lambda summary: summary,
        with_verdict: bool = False,
    ) -> Summary:
        """Do `work` under the command's lock, with a pool of its own unless it is given workers."""
        with exclusively(self.collection, self.name, self.dry_run), contextlib.ExitStack() as own:
            return perform(
                self.collection,
                workers or own.enter_context(pool_for(self.options)),
                self.control,
                work,
                log_as=(self.name, self.scopes[0]),
                dry_run=self.dry_run,
                finish=finish,
                verdict_of=(self.scopes, self.options) if with_verdict else None,
            )


def perform(
    collection: Collection,
    workers: Workers,
    control: Control,
    work: Callable[[Run], None],
    *,
    log_as: tuple[str, bytes] | None = None,
    continues: bool = False,
    dry_run: bool = False,
    finish: Callable[[Summary], Summary] = lambda summary: summary,
    verdict_of: tuple[Sequence[bytes], Options] | None = None,
) -> Summary:
    """Do `work`. If the catalog proves damaged, replace it and do the work again.

    `log_as` is the command and scope for the list of runs, and `finish` adds to the summary. A
    command that says whether all is well gives its scopes as `verdict_of`.
    Work that `continues` is the second part of a command, and goes on the line of its first.
    """
    misplaced = collection.misplaced_records if not dry_run and verdict_of else ""
    dry_run = dry_run or bool(misplaced)
    command = log_as[0] if log_as and not dry_run else ""

    def attempt() -> Summary:
        with (
            Catalog.open(collection, writable=not dry_run) as catalog,
            contextlib.ExitStack() as log,
        ):
            line = None
            if log_as and command:
                line = log.enter_context(run_history.running(catalog, *log_as, continues=continues))
            run = Run(collection, catalog, workers, control, dry_run)
            summary, failure = _summary_of(work, run, line)
            if not dry_run:
                remember_problems(collection, catalog)
            scopes = verdict_of[0] if verdict_of else log_as[1:] if log_as else ()
            summary = replace(
                summary,
                scopes=tuple(map(as_text, scopes)),
                new_state=as_text(collection.state) if line == 1 else None,
                sidecar_dir=as_text(collection.sidecar_dir) if collection.sidecar_dir else None,
            )
            summary = finish(_with_notices(summary, catalog, command))
            if line is not None and log_as and not _log_end(run, line, *log_as, summary, failure):
                return summary if summary.errors else summary.with_errors(_UNLOGGED)
            if misplaced:
                why = f"nothing was recorded, since {misplaced}"
                return summary.with_errors(Problem(Cause.RECORDS_IN_OCFL, "", why))
            if dry_run and summary.left_offline:  # of which the catalog has not heard
                summary = summary.with_errors(_LEFT_UNREAD)
            if verdict_of is None or failure:
                return summary
            judged = _with_listings(_with_verdict(summary, run, *verdict_of), collection)
            if line is not None and judged.exit_code != summary.exit_code:
                run_history.correct_exit_code(catalog, line, judged.exit_code)
            return judged

    try:
        return attempt()
    except CatalogDamagedError:
        if dry_run:
            raise
    salvage(collection)
    return attempt()


def log_failure(collection: Collection, command: str, scope: bytes, why: str) -> None:
    """Keep the failure of a run that did not get as far as the list of runs."""
    if not collection.has_state or collection.misplaced_records:
        return
    try:
        if not Catalog.exists(collection):
            raise StoreError("a new catalog would hide the loss of the old one")
        with Catalog.open(collection, writable=True) as catalog:
            if run_history.last_failure(catalog, command) != note(why):
                with run_history.running(catalog, command, scope) as line:
                    run_history.end_run(catalog, line, Summary(root="", errors=(why,)), why, None)
    except PremisAgentError:
        run_history.mark_unlogged_failure(collection.state, command, True)


def _summary_of(work: Callable[[Run], None], run: Run, line: int | None) -> tuple[Summary, str]:
    """Return what was found, even if records cannot be written, and why the run broke off."""
    failure = ""
    try:
        with contextlib.closing(run):
            if not run.dry_run:
                reopen_lost_problems(run.collection, run.catalog)
            work(run)
    except CatalogDamagedError:
        raise
    except StoreError as error:
        run.tally.add(error.problem)
        failure = error.problem.detail
    except Exception as error:
        if line is not None:
            with contextlib.suppress(StoreError):  # then it counts as killed
                why = problem_of(error).detail
                run_history.end_run(run.catalog, line, Summary(root="", errors=(why,)), why, None)
        raise
    if run.failure:
        run.tally.errors = {run.failure: None} | run.tally.errors
        failure = run.failure.detail
    return run.summary(), failure or ("it was stopped" if STOPPED in run.tally.errors else "")


def _log_end(
    run: Run, line: int, command: str, scope: bytes, summary: Summary, failure: str
) -> bool:
    covers = run.saw_every_file and not (failure or summary.unrecorded)
    try:
        patterns = run.tally.patterns if covers else None
        run_history.end_run(run.catalog, line, summary, failure, patterns)
    except StoreError:
        run_history.mark_unlogged_failure(run.collection.state, command, True)
        return False
    if not scope:
        run_history.mark_unlogged_failure(run.collection.state, command, False)
    return True


def _with_notices(summary: Summary, catalog: Catalog, command: str) -> Summary:
    """Add the notices, which other commands repeat until one that cron runs has shown them."""
    said = notices.unshown(catalog)
    if said and command in _SHOW_NOTICES_ONCE:
        with contextlib.suppress(StoreError):
            notices.mark_shown(catalog, said)
    return replace(summary, warnings=(*said, *summary.warnings)) if said else summary


def _with_listings(summary: Summary, collection: Collection) -> Summary:
    """Add the requests that a dry run has made, as a run would make them besides downloads."""
    if summary.downloads is None or not collection.capabilities.is_metered:
        return summary
    may_have_moved = summary.counts[State.MISSING] and summary.downloads.objects
    unsure = (_MAY_HAVE_MOVED,) if may_have_moved else ()
    downloads = summary.downloads.plus(0, 0, collection.storage.requests_made())
    return replace(summary, downloads=downloads, warnings=(*summary.warnings, *unsure))


def _with_verdict(summary: Summary, run: Run, scopes: Sequence[bytes], options: Options) -> Summary:
    """Add what the run did not come across, so that it says what `status` would."""
    findings = {each.path: each for each in summary.findings}
    counts = dict(summary.counts)
    is_metered = run.collection.capabilities.is_metered
    unread = is_metered and summary.downloads and summary.downloads.objects
    faults, unrecorded = Counter(dict.fromkeys(FaultKind, 0)), 0
    for scope in scopes:
        verdict = verdict_on(run.collection, run.catalog, scope, options.stale_after)
        summary = replace(summary, commands=verdict.commands)
        # A dry run leaves the catalog's doubts as they were, although it has done their cure.
        has_cured = run.dry_run and not summary.not_reached and not (unread and verdict.files)
        doubts = (each for each in verdict.doubts if exit_code_of(each) == 1 or not has_cured)
        # That there are no records is true of any empty folder, and so no fault of a run.
        summary = summary.with_errors(*(e for e in doubts if e.cause is not Cause.NO_RECORDS))
        if any(exit_code_of(each) == 1 for each in verdict.doubts):
            summary = replace(summary, failed_validation=True)
        faults.update(verdict.counts.faults)
        unrecorded += verdict.counts.of(fixity=ListedState.UNRECORDED)
        for problem in () if run.dry_run else verdict.findings:
            if problem.path not in findings or findings[problem.path].state not in PROBLEMS:
                findings[problem.path] = problem
                counts[problem.state] += 1
    run.catalog.thaw()
    if not run.dry_run:  # the others are counted as unreadable or offline
        summary = replace(summary, unrecorded=min(unrecorded, summary.unrecorded))
    in_order = tuple(sorted(findings.values(), key=lambda each: each.path))
    return replace(summary, counts=counts, findings=in_order, fault_counts=dict(faults))
