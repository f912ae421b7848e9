"""Gather a run's changes into groups, commit them, and only then count them."""

import time

from premisagent.actions.tally import Report, Tally
from premisagent.model.errors import StoreError
from premisagent.model.states import INTEGRITY, PROBLEMS, State
from premisagent.store.commit import Committer, Receipt, Unit

_GROUP = 1024
_LONGEST_WAIT = 1.0


class Ledger:
    def __init__(self, committer: Committer | None, tally: Tally) -> None:
        """Without a committer, changes are counted and dropped."""
        self._committer, self._tally = committer, tally
        self._pending: list[tuple[Unit, tuple[Report, ...]]] = []
        self._since = 0.0
        self.refused: list[Unit] = []
        """Units that another process, or a person, got ahead of."""

    def add(self, unit: Unit, *reports: Report) -> None:
        if not self._pending:
            self._since = time.monotonic()
        self._pending.append((unit, reports))
        if len(self._pending) >= _GROUP:
            self.flush()

    def flush_if_due(self) -> None:
        if self._pending and time.monotonic() - self._since > _LONGEST_WAIT:
            self.flush()

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if not pending:
            return
        receipts = [Receipt(True)] * len(pending)
        try:
            if self._committer:
                receipts = self._committer.commit([unit for unit, _ in pending])
        except StoreError:
            # What could not be recorded must still be told.
            for report in (report for _, reports in pending for report in reports):
                if report.state in PROBLEMS:
                    self._tally.add(report)
            raise
        for (unit, reports), receipt in zip(pending, receipts, strict=True):
            if receipt.failure:
                self._unwritten(reports, receipt.failure)
            elif not receipt.stored:
                self.refused.append(unit)
            else:
                for report in reports:
                    self._tally.add(report)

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
                self._tally.trouble(report.path, State.UNREADABLE, detail)
