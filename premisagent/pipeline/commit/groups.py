"""Gather a run's changes into groups, commit them, and only then count them."""

import time
from collections.abc import Iterable

from premisagent.model.errors import StoreError
from premisagent.model.states import INTEGRITY, PROBLEMS, State
from premisagent.pipeline.commit.tally import Tally, open_problem
from premisagent.pipeline.values import (
    Commit,
    LookAgain,
    NotReached,
    Outcome,
    PathProblem,
    Report,
    StrayTemporary,
    Update,
)
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.commit import Committer, Receipt
from premisagent.store.sidecars import Place

_GROUP = 1024
_LONGEST_WAIT = 1.0


class Commits:
    def __init__(
        self, collection: Collection, catalog: Catalog, tally: Tally, *, dry_run: bool
    ) -> None:
        """In a dry run, changes are counted and dropped."""
        self._committer = None if dry_run else Committer(collection, catalog)
        self._catalog, self._tally = catalog, tally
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
        else:
            self._tally.add(outcome)
            if isinstance(outcome, NotReached) and (entry := self._catalog.entry(outcome.path)):
                self._tally.add(*open_problem(entry))

    def _flush(self) -> None:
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
                self._unwritten(reports, receipt.failure)
            elif receipt.stored:
                self._tally.add(*reports)
            else:
                self._again += [
                    LookAgain(entry.path, frees_iri=change.after.iri)
                    for change in change_set.changes
                    for entry in (change.before, change.after)
                    if entry
                ]

    def _unwritten(self, reports: tuple[Report, ...], failure: str) -> None:
        self._tally.errors[
            f"not every sidecar could be written: {failure}; allow writing, or keep "
            "the records elsewhere with --sidecar-dir"
        ] = None
        for report in reports:
            if report.state in INTEGRITY:
                self._tally.add(report)
            else:
                detail = f"its sidecar could not be written: {failure}"
                self._tally.add(PathProblem(report.path, State.UNREADABLE, detail))
