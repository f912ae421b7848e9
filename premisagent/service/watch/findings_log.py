"""Log what the watcher finds in one collection, each problem once."""

import logging
import os
import threading
import time
from collections.abc import Callable
from enum import Enum, auto

from premisagent.model import paths
from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.problems.causes import Problem
from premisagent.model.problems.cures import CommandLines
from premisagent.model.quantities import size_in_words
from premisagent.model.states import INTEGRITY, PROBLEMS, Finding, State, Summary

log = logging.getLogger(__name__)
_MOST_REMEMBERED = 100_000
_MOST_LINES = 200


class RunKind(Enum):
    FILES = auto()
    DISCOVERY = auto()
    RESCAN = auto()
    CHECK = auto()


class FindingsLog:
    def __init__(self, commands: CommandLines, on_summary: Callable[[Summary], None]) -> None:
        self.commands, self._root, self._on_summary = commands, commands.root, on_summary
        self._lock = threading.Lock()
        self._logged: dict[bytes, Finding] = {}
        self._warned: set[str] = set()
        self.errors: dict[Problem, None] = {}
        """What has gone wrong since the last scan of everything in which nothing did."""
        self._losses: dict[Problem, None] = {}
        self.bytes_read = 0
        self.succeeded_at: float | None = None
        self.trouble_at = 0.0
        """When there was last a new problem or error, on the monotonic clock."""

    def failed(self, error: Problem) -> None:
        if error not in self.errors:
            self.errors = {**self.errors, error: None}
            self.trouble_at = time.monotonic()
            fields = {"root": self._root, "cause": error.cause}
            log.error("%s", self.commands.one_line(error), extra=fields)

    def lost(self, error: Problem) -> None:
        """Report an error that outlasts the scan which follows it, so that it is not missed."""
        self._losses[error] = None
        self.failed(error)

    def run_ended(self, kind: RunKind, scopes: list[bytes], summary: Summary) -> None:
        with self._lock:
            self.bytes_read += summary.bytes_read
            for error in summary.error_causes:
                self.failed(error)
            if kind is RunKind.RESCAN:
                self.errors = dict.fromkeys(summary.error_causes) | self._losses
                self._losses = {}
            if not summary.errors and kind is not RunKind.DISCOVERY:
                self.succeeded_at = time.time()
            for warning in set(summary.warnings) - self._warned:
                log.warning("%s", warning, extra={"root": self._root})
                if len(self._warned) < _MOST_REMEMBERED:
                    self._warned.add(warning)
            fresh = self._fresh(kind, scopes, summary)
            self._list(fresh)
            self._list_faults(summary.faulty_files)
            if fresh or summary.counts[State.NEW] or kind is RunKind.RESCAN:
                verb = "scanned " if kind is RunKind.RESCAN else ""
                counts, read = summary.counts_in_words, size_in_words(summary.bytes_read)
                fields = {"root": self._root, "counts": summary.counts}
                log.info("%s%s: %s; read %s", verb, self._root, counts, read, extra=fields)
                self._on_summary(summary)

    def _fresh(self, kind: RunKind, scopes: list[bytes], summary: Summary) -> list[Finding]:
        found = {os.fsencode(finding.path): finding for finding in summary.findings}
        fresh = [finding for path, finding in found.items() if self._logged.get(path) != finding]
        if kind is RunKind.RESCAN:
            self._logged.clear()
        elif kind is not RunKind.DISCOVERY:
            for scope in scopes:
                self._logged.pop(scope, None)
        if len(self._logged) < _MOST_REMEMBERED:
            self._logged.update({p: f for p, f in found.items() if f.state is not State.MOVED})
        return fresh

    def _list(self, findings: list[Finding]) -> None:
        if any(finding.state in PROBLEMS for finding in findings):
            self.trouble_at = time.monotonic()
        gravest_first = sorted(findings, key=lambda finding: -_level(finding.state))
        for finding in gravest_first[:_MOST_LINES]:
            where = os.fsdecode(paths.absolute(os.fsencode(self._root), os.fsencode(finding.path)))
            self._log_file(_level(finding.state), finding.state, where, finding)
        if rest := gravest_first[_MOST_LINES:]:
            self._log_rest(_level(rest[0].state), len(rest))

    def _list_faults(self, faults: tuple[Fault, ...]) -> None:
        infected = [each for each in faults if each.kind is FaultKind.INFECTED]
        if infected:
            self.trouble_at = time.monotonic()
        for fault in list(dict.fromkeys((*infected, *faults)))[:_MOST_LINES]:
            level = logging.ERROR if fault.kind is FaultKind.INFECTED else logging.WARNING
            self._log_file(level, fault.kind, os.path.join(self._root, fault.path), fault)
        if len(faults) > _MOST_LINES:
            self._log_rest(logging.WARNING, len(faults) - _MOST_LINES)

    def _log_file(self, level: int, state: str, where: str, found: Finding | Fault) -> None:
        fields = {"root": self._root, "path": found.path, "state": state, "cause": found.cause}
        log.log(level, "%s %s: %s", state, where, found.detail, extra=fields)

    def _log_rest(self, level: int, count: int) -> None:
        log.log(level, "and %d more; see `%s`", count, self.commands.line("status"))


def _level(state: State) -> int:
    if state in INTEGRITY:
        return logging.ERROR
    return logging.WARNING if state in PROBLEMS else logging.INFO
