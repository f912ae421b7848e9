"""Add up what a run finds."""

import time
from collections import Counter
from collections.abc import Iterator

from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.paths import as_text
from premisagent.model.problems.causes import Cause, Problem, failed
from premisagent.model.problems.cures import CommandLines
from premisagent.model.states import PROBLEMS, Downloads, Finding, FormatCount, State, Summary
from premisagent.pipeline.stage_values import (
    Countable,
    Counted,
    Message,
    NotReached,
    Offline,
    PathProblem,
    Patterns,
    Report,
    Snapshots,
    UnreadStub,
    Unrecorded,
    WouldDownload,
)
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.entry import Entry

STOPPED = Problem(Cause.STOPPED, None, "stopped early; what was done is kept for the next run")
_REWRITTEN = failed(
    "objects were written to since they were read; only a run that downloads can judge them"
)


def open_problem(entry: Entry) -> Iterator[Report]:
    """Report a problem again that this run had no chance to look into."""
    if entry.state in PROBLEMS:
        yield Report(entry.path, State(entry.state), entry.detail)


class Tally:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(State, 0)
        self.findings: list[Finding] = []
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[str, None] = {}
        self.problems: list[path_problems.PathProblem] = []
        self.offline: set[bytes] = set()
        self.patterns: dict[str, str] = {}
        self.with_path_problem: set[bytes] = set()
        """The paths that had a path problem when the run began, less those not reached."""
        self.left_out_files = False
        """A file that has no record was not reached, or a folder could not be looked into."""
        self.excluded = self.unrecorded = self.not_due = 0
        self.not_reached = self.bytes_not_reached = self.bytes_read = 0
        self.left_offline = 0
        self.downloads: Downloads | None = None
        self.snapshots: list[str] = []
        self.accepted: list[str] = []
        self.faults: list[Fault] = []
        self._formats: Counter[tuple[str, str]] = Counter()
        self._started = time.monotonic()

    def add(self, *outcomes: Countable) -> None:
        for outcome in outcomes:
            self._add(outcome)

    def _add(self, outcome: Countable) -> None:
        match outcome:
            case Report():
                self.report(outcome)
            case PathProblem(path, state, detail, hides_files):
                self.report(Report(path, state, detail))
                self.problems.append((path, state, detail))
                self.left_out_files |= hides_files
            case Counted(ok, not_due, excluded):
                self.counts[State.OK] += ok
                self.not_due += not_due
                self.excluded += excluded
            case Unrecorded():
                self.unrecorded += 1
            case Patterns(folder, digest):
                self.patterns[as_text(folder)] = digest
            case NotReached(path, size, _):
                self.with_path_problem.discard(path)
                self.not_reached += 1
                self.bytes_not_reached += size
            case UnreadStub(path):
                self.with_path_problem.discard(path)
                self.left_offline += 1
            case Snapshots(folder):
                self.snapshots.append(as_text(folder))
            case Offline(folder):
                self.offline.add(folder)
                self.left_out_files = True
            case Message(text):
                self.warnings[text] = None
            case Problem():
                self.errors[outcome] = None

    def report(self, report: Report) -> None:
        if report.state is None:
            self.not_due += 1
            return
        self.counts[report.state] += 1
        if report.state not in (State.NEW, State.OK):
            self.findings.append(Finding(as_text(report.path or b"."), report.state, report.detail))
        if report.identified:
            self._formats[report.identified] += 1
        self.faults += report.faults
        if report.error:
            self.errors[report.error] = None
        if report.accepted:
            self.accepted.append(as_text(report.path))

    def would_download(self, one: WouldDownload, entry: Entry | None = None) -> None:
        self.add(*open_problem(entry) if entry else ())
        self.downloads = (self.downloads or Downloads()).plus(1, one.size, one.requests)
        self.counts[State.NEW] += one.is_new
        if one.is_rewritten:
            self.errors[_REWRITTEN] = None

    def storage_offline(self, folder: bytes) -> None:
        self.add(Problem(Cause.OFFLINE, as_text(folder)))
        self.problems.append((folder, path_problems.OFFLINE, "its storage is offline"))

    def summary(self, commands: CommandLines) -> Summary:
        kinds = Counter(fault.kind for fault in self.faults)
        return Summary(
            root=commands.root,
            commands=commands,
            counts=dict(self.counts),
            findings=tuple(sorted(self.findings, key=lambda finding: finding.path)),
            warnings=tuple(self.warnings),
            formats=tuple(FormatCount(*key, n) for key, n in self._formats.most_common()),
            accepted=tuple(sorted(self.accepted)),
            bytes_read=self.bytes_read,
            seconds=time.monotonic() - self._started,
            excluded=self.excluded,
            unrecorded=self.unrecorded,
            not_due=self.not_due,
            left_offline=self.left_offline,
            downloads=self.downloads,
            snapshots=tuple(sorted(self.snapshots)),
            not_reached=self.not_reached,
            bytes_not_reached=self.bytes_not_reached,
            faulty_files=tuple(sorted(self.faults, key=lambda fault: fault.path)),
            fault_counts={kind: kinds[kind] for kind in FaultKind},
            failed_validation=bool(kinds[FaultKind.INVALID] or kinds[FaultKind.INFECTED]),
        ).with_errors(*self.errors)
