"""Gather a run's changes into groups, commit them, and only then count them."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from premisagent.model import notes
from premisagent.model.errors import StoreError
from premisagent.model.facts import stamp_parts
from premisagent.model.problems.causes import Problem
from premisagent.model.states import INTEGRITY, PROBLEMS, State
from premisagent.pipeline.commit.tally import Tally, open_problem
from premisagent.pipeline.stage_values import (
    Commit,
    Countable,
    Exclusion,
    LookAgain,
    NotReached,
    Outcome,
    PathProblem,
    Report,
    StrayTemporary,
    UnreadStub,
    Unrecorded,
    Update,
    WouldDownload,
)
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.unread_stubs import UnreadStubs
from premisagent.store.catalog.unrecorded import UnrecordedFiles
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place
from premisagent.store.records.change_set import Change, Receipt
from premisagent.store.records.commit import Committer
from premisagent.store.recovery.replica_check import is_same_file

NEWLY_EXCLUDED = "patterns now exclude recorded files, which are no longer checked"
_GROUP = 2048
_LONGEST_WAIT = 1.0


@dataclass
class Commits:
    collection: Collection
    catalog: Catalog
    tally: Tally
    committer: Committer | None
    """None in a dry run, whose changes are counted and dropped."""

    def __post_init__(self) -> None:
        self.unrecorded = UnrecordedFiles(self.catalog)
        self.stubs = UnreadStubs(self.catalog)
        self._exclusions: list[Exclusion] = []
        self._pending: list[Update] = []
        self._since = 0.0
        self._again: list[LookAgain] = []
        self._strays: list[Place] = []

    def __call__(self, outcomes: Iterable[Outcome]) -> list[LookAgain]:
        """Commit and count all. Return the second looks: those asked for, and refused changes.

        A change is refused if another process, or a person, got ahead of it.
        """
        try:
            for outcome in outcomes:
                self._take(outcome)
        except KeyboardInterrupt:
            self._flush()
            raise
        self._flush()
        again, self._again = self._again, []
        return again

    def finish_interrupted(self) -> None:
        """Finish a commit that a crash cut short, and remove the stray temporary files seen."""
        strays, self._strays = self._strays, []
        if self.committer:
            self.committer.recover(strays)

    def _take(self, outcome: Outcome) -> None:
        if isinstance(outcome, Update):
            if not self._pending:
                self._since = time.monotonic()
            self._pending.append(outcome)
            if len(self._pending) >= _GROUP:
                self._flush()
        elif isinstance(outcome, Commit):
            if outcome is Commit.NOW or time.monotonic() - self._since > _LONGEST_WAIT:
                self._flush()
        elif isinstance(outcome, LookAgain):
            self._again.append(outcome)
        elif isinstance(outcome, StrayTemporary):
            self._strays.append(outcome.place)
        elif isinstance(outcome, Exclusion):
            self._exclusions.append(outcome)
        else:
            self._count(outcome)

    def _count(self, outcome: Countable | WouldDownload) -> None:
        if isinstance(outcome, WouldDownload):
            self.tally.would_download(outcome, self.catalog.entry(outcome.path))
            return
        self.tally.add(outcome)
        if isinstance(outcome, NotReached):
            self._not_reached(outcome)
        elif isinstance(outcome, UnreadStub):
            self._unread_stub(outcome.path)
        elif isinstance(outcome, Unrecorded) and self.committer:
            self.unrecorded.add(outcome.path)

    def _unread_stub(self, path: bytes) -> None:
        if self.committer:
            self.stubs.add(path)
        if entry := self.catalog.current_entry(path):
            self.tally.add(*open_problem(entry))
        else:
            self._take(Unrecorded(path))

    def _not_reached(self, unread: NotReached) -> None:
        path, _, stamp = unread
        if (entry := self.catalog.current_entry(path)) is None:
            self.tally.left_out_files = True
            return
        self.tally.add(*open_problem(entry))
        if entry.checked_at is not None and stamp not in ("", entry.stamp):
            # Its last check was of another file, or of this one before it was written to.
            written = stamp_parts(stamp)[1:3] != stamp_parts(entry.stamp or stamp)[1:3]
            if written or not is_same_file(self.collection, path, stamp, entry.stamp):
                self._take(Update.of(Change(entry, entry._replace(checked_at=None))))

    def _flush(self) -> None:
        exclusions, self._exclusions = self._exclusions, []
        if self.committer:
            self.unrecorded.flush()
            self.stubs.flush()
            if self.catalog.set_excluded(exclusions):
                self.tally.warnings[NEWLY_EXCLUDED] = None
        pending, self._pending = self._pending, []
        if not pending:
            return
        receipts = [Receipt(True)] * len(pending)
        try:
            if self.committer:
                receipts = self.committer.commit([update.change_set for update in pending])
        except StoreError:
            # What could not be recorded must still be told.
            found = (report for update in pending for report in update.reports)
            self.tally.add(*(report for report in found if report.state in PROBLEMS))
            raise
        for (change_set, reports), receipt in zip(pending, receipts, strict=True):
            if receipt.failure:
                self._unwritten(reports, receipt)
            elif receipt.stored:
                for report in reports:
                    self.tally.report(report)
            else:
                self._again += [
                    LookAgain(entry.path, frees_iri=change.after.lineage)
                    for change in change_set.changes
                    for entry in (change.before, change.after)
                    if entry
                ]

    def _unwritten(self, reports: tuple[Report, ...], receipt: Receipt) -> None:
        """Keep what was found although its sidecar failed: in the row, or as a path problem."""
        detail = notes.UNWRITTEN + receipt.failure
        cause = notes.cause_of(State.UNREADABLE, detail)
        why = f"not every sidecar could be written: {receipt.failure}"
        self.tally.add(Problem(cause, "", why))
        for report in reports:
            if report.state not in INTEGRITY:
                self.tally.add(PathProblem(report.path, State.UNREADABLE, detail))
            elif receipt.stored:
                self.tally.add(report)
            else:
                self.tally.add(PathProblem(report.path, report.state, report.detail))
