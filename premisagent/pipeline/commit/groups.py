"""Gather a run's changes into groups, commit them, and only then count them."""

import time
from collections.abc import Iterable

from premisagent.model import notes
from premisagent.model.errors import StoreError
from premisagent.model.facts import stamp_parts
from premisagent.model.problems.causes import Problem
from premisagent.model.states import INTEGRITY, PROBLEMS, State
from premisagent.pipeline.commit.tally import Countable, Tally, open_problem
from premisagent.pipeline.values import (
    Commit,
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
from premisagent.storage.in_flight import InFlight
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.unread_stubs import UnreadStubs
from premisagent.store.catalog.unrecorded import UnrecordedFiles
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place
from premisagent.store.records.changes import Change, ChangeSet, Receipt
from premisagent.store.records.commit import Committer
from premisagent.store.recovery.replica_check import is_same_file

NEWLY_EXCLUDED = "patterns now exclude recorded files, which are no longer checked"
_GROUP = 2048
_LONGEST_WAIT = 1.0


class Commits:
    def __init__(
        self,
        collection: Collection,
        catalog: Catalog,
        tally: Tally,
        in_flight: InFlight,
        *,
        dry_run: bool,
    ) -> None:
        """In a dry run, changes are counted and dropped."""
        self._committer = None if dry_run else Committer(collection, catalog, in_flight)
        self._collection, self._catalog, self._tally = collection, catalog, tally
        self.unrecorded = UnrecordedFiles(catalog)
        self.left_offline = UnreadStubs(catalog)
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
        if self._committer:
            self._committer.recover(strays)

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
            self._tally.would_download(outcome, self._catalog.entry(outcome.path))
            return
        self._tally.add(outcome)
        if isinstance(outcome, NotReached):
            self._not_reached(outcome)
        elif isinstance(outcome, UnreadStub):
            self._left_offline(outcome.path)
        elif isinstance(outcome, Unrecorded) and self._committer:
            self.unrecorded.add(outcome.path)

    def _left_offline(self, path: bytes) -> None:
        if self._committer:
            self.left_offline.add(path)
        if (entry := self._catalog.entry(path)) and not entry.forgotten:
            self._tally.add(*open_problem(entry))
        else:
            self._take(Unrecorded(path))

    def _not_reached(self, unread: NotReached) -> None:
        path, _, stamp = unread
        entry = self._catalog.entry(path)
        if entry is None or entry.forgotten:
            self._tally.left_out_files = True
            return
        self._tally.add(*open_problem(entry))
        if entry.checked_at is not None and stamp not in ("", entry.stamp):
            # Its last check was of another file, or of this one before it was written to.
            written = stamp_parts(stamp)[1:3] != stamp_parts(entry.stamp or stamp)[1:3]
            if written or not is_same_file(self._collection, path, stamp, entry.stamp):
                self._take(Update(ChangeSet((Change(entry, entry._replace(checked_at=None)),))))

    def _flush(self) -> None:
        exclusions, self._exclusions = self._exclusions, []
        if self._committer:
            self.unrecorded.flush()
            self.left_offline.flush()
            if self._catalog.set_excluded(exclusions):
                self._tally.warnings[NEWLY_EXCLUDED] = None
        pending, self._pending = self._pending, []
        if not pending:
            return
        receipts = [Receipt(True)] * len(pending)
        try:
            if self._committer:
                receipts = self._committer.commit([update.change_set for update in pending])
        except StoreError:
            # What could not be recorded must still be told.
            found = (report for update in pending for report in update.reports)
            self._tally.add(*(report for report in found if report.state in PROBLEMS))
            raise
        for (change_set, reports), receipt in zip(pending, receipts, strict=True):
            if receipt.failure:
                self._unwritten(reports, receipt)
            elif receipt.stored:
                self._tally.add(*reports)
            else:
                self._again += [
                    LookAgain(entry.path, frees_iri=change.after.lineage)
                    for change in change_set.changes
                    for entry in (change.before, change.after)
                    if entry
                ]

    def _unwritten(self, reports: tuple[Report, ...], receipt: Receipt) -> None:
        """Keep what was found although its sidecar failed: in the row, or as the path's problem."""
        detail = notes.UNWRITTEN + receipt.failure
        cause = notes.cause_of(State.UNREADABLE, detail)
        self._tally.add(
            Problem(cause, "", f"not every sidecar could be written: {receipt.failure}")
        )
        for report in reports:
            if report.state not in INTEGRITY:
                self._tally.add(PathProblem(report.path, State.UNREADABLE, detail))
            elif receipt.stored:
                self._tally.add(report)
            else:
                self._tally.add(PathProblem(report.path, report.state, report.detail))
