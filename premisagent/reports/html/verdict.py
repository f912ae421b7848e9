"""Decide the page's first sentence, which calls a collection sound only if nothing is in doubt."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from premisagent.model.paths import descent
from premisagent.model.quantities import counted, duration_in_words
from premisagent.model.states import INCOMPLETE, INTEGRITY, Finding, State
from premisagent.reports.html.wording import Commands, day, listed, visible
from premisagent.store.history import PastRun
from premisagent.store.statistics import CheckAges

_OFFLINE_NAMED = 5
_DONE_AGAIN_BY = {"scan": "scan", "watch": "scan", "verify": "verify"}
_SINGULAR_AND_PLURAL = {
    State.CORRUPT: ("file was corrupt", "files were corrupt"),
    State.MISSING: ("file was missing", "files were missing"),
    State.CHANGED: ("file had been changed", "files had been changed"),
    State.BAD_RECORD: ("record was damaged", "records were damaged"),
    State.UNREADABLE: ("file or folder could not be read", "files or folders could not be read"),
    State.UNSTABLE: ("file kept changing", "files kept changing"),
}


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What `status` knows about the part of a collection that is reported on."""

    now: float
    stale_after: float
    files: int
    size: int
    problems: tuple[Finding, ...]
    skipped: int
    offline: tuple[bytes, ...]
    covered: bool


@dataclass(frozen=True)
class Doubt:
    """A reason why the checks do not speak for every file."""

    title: str
    clause: str
    advice: str
    command: str


@dataclass(frozen=True)
class Verdict:
    tone: str
    label: str
    sentence: str


def doubts_of(
    standing: Standing, checks: CheckAges, runs: Sequence[PastRun], commands: Commands
) -> Iterator[Doubt]:
    scan, verify = commands.line("scan"), commands.line("verify")
    if standing.offline:
        names = [visible(path or "the whole collection") for path in standing.offline]
        if len(names) > _OFFLINE_NAMED:
            names[_OFFLINE_NAMED:] = [f"{len(names) - _OFFLINE_NAMED:,} more"]
        advice = (
            f"Nothing could be checked in {listed(names)}. Mount the storage, then check again:"
        )
        yield Doubt("Storage offline", "storage was offline", advice, verify)
    if not (standing.files or standing.problems):
        yield Doubt("No records", "no file here has a record", "Describe the files:", scan)
    elif not standing.covered:
        advice = "There may be files that have no record. Look for them:"
        yield Doubt("Not fully scanned", "no run has been through all the files", advice, scan)
    elif not standing.offline and (run := _cut_short(runs)):
        advice = "It failed, was stopped or is still running. If it has ended, run it again:"
        kind = _DONE_AGAIN_BY[run.command]
        again = commands.line(kind, path=run.path)
        yield Doubt("Unfinished run", f"a {kind} has not finished", advice, again)
    if checks.never:
        clause = f"{_files_have(checks.never)} never been checked"
        yield Doubt("Never checked", clause, "Check the files:", verify)
    if checks.overdue:
        limit = duration_in_words(standing.stale_after)
        clause = f"{_files_have(checks.overdue)} gone unchecked for over {limit}"
        yield Doubt("Overdue", clause, "Check the files:", verify)


def _cut_short(runs: Sequence[PastRun]) -> PastRun | None:
    """Return a scan or verify that left work undone, and that has not been run again since."""
    later: set[tuple[str, bytes]] = set()
    for run in runs:
        kind, path = _DONE_AGAIN_BY.get(run.command, ""), os.fsencode(run.path)
        repeated = any((kind, folder) in later for folder in descent(path))
        # Files that could not be read explain an exit of 3, and are open problems of their own.
        failed = run.exit_code == 3 and not INCOMPLETE & run.counts.keys()
        if kind and not repeated and (failed or run.ended is None):
            return run
        later.add((kind, path))
    return None


def _files_have(number: int) -> str:
    return f"{counted(number, 'file')} {'has' if number == 1 else 'have'}"


def verdict_of(standing: Standing, checks: CheckAges, doubts: Sequence[Doubt]) -> Verdict:
    counts = Counter(each.state for each in standing.problems)
    found = [
        f"{counts[state]:,} {phrases[counts[state] != 1]}"
        for state, phrases in _SINGULAR_AND_PLURAL.items()
        if counts[state]
    ]
    clauses = [doubt.clause for doubt in doubts]
    if found:
        besides = f"; also, {listed(clauses)}" if clauses else ""
        sentence = f"At the last checks, {listed(found)}{besides}."
        if INTEGRITY & counts.keys():
            return Verdict("bad", "Action needed", sentence)
        return Verdict("warn", "Not fully checked", sentence)
    if clauses:
        sentence = f"The last checks cannot vouch for every file: {listed(clauses)}."
        return Verdict("warn", "Not fully checked", sentence)
    assert checks.oldest is not None  # or else there is a doubt: no files, or none checked
    assert checks.newest is not None
    first, last = day(checks.oldest), day(checks.newest)
    when = f"on {first}" if first == last else f"between {first} and {last}"
    files = "The one recorded file was"
    if standing.files > 1:
        files = f"All {standing.files:,} recorded files were"
    return Verdict("good", "No problems found", f"{files} intact when last checked, {when}.")
