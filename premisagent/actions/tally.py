"""Add up what a run finds."""

import os
import time
from collections import Counter
from typing import NamedTuple

from premisagent.model.states import PROBLEMS, Finding, FormatCount, State, Summary
from premisagent.store.entry import Entry
from premisagent.store.history import Trouble


class Report(NamedTuple):
    """What is said about one path once its change is committed."""

    path: bytes
    state: State | None
    """None: nothing is wrong, but the file was not due for a check."""
    detail: str = ""
    identified: tuple[str, str] | None = None
    accepted: bool = False


class Tally:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(State, 0)
        self.findings: list[Finding] = []
        self.errors: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.troubles: list[Trouble] = []
        """Problems that no file's row holds."""
        self.excluded = self.unrecorded = self.not_due = 0
        self.not_reached = self.bytes_not_reached = self.bytes_read = 0
        self._accepted: list[str] = []
        self._formats: Counter[tuple[str, str]] = Counter()
        self._started = time.monotonic()

    def add(self, report: Report) -> None:
        if report.state is None:
            self.not_due += 1
            return
        self.counts[report.state] += 1
        if report.state not in (State.NEW, State.OK):
            self.findings.append(
                Finding(os.fsdecode(report.path or b"."), report.state, report.detail)
            )
        if report.identified:
            self._formats[report.identified] += 1
        if report.accepted:
            self._accepted.append(os.fsdecode(report.path))

    def trouble(self, path: bytes, state: State, detail: str) -> None:
        self.add(Report(path, state, detail))
        self.troubles.append((path, state, detail))

    def standing(self, entry: Entry) -> None:
        """Report a problem again that this run had no chance to look into."""
        if entry.state in PROBLEMS:
            self.add(Report(entry.path, State(entry.state), entry.detail))

    def summary(self, root: bytes) -> Summary:
        return Summary(
            root=os.fsdecode(root),
            counts=dict(self.counts),
            findings=tuple(sorted(self.findings, key=lambda finding: finding.path)),
            errors=tuple(self.errors),
            warnings=tuple(self.warnings),
            formats=tuple(FormatCount(*key, n) for key, n in self._formats.most_common()),
            accepted=tuple(sorted(self._accepted)),
            bytes_read=self.bytes_read,
            seconds=time.monotonic() - self._started,
            excluded=self.excluded,
            unrecorded=self.unrecorded,
            not_due=self.not_due,
            not_reached=self.not_reached,
            bytes_not_reached=self.bytes_not_reached,
        )
