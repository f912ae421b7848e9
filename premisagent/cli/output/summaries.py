"""Print what a run found, for people or as JSON."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.inspection import Fault, FaultKind, faults_in_words
from premisagent.model.quantities import counted, duration_in_words, size_in_words
from premisagent.model.states import (
    INTEGRITY,
    PROBLEMS,
    STILL_EXCLUDED,
    Finding,
    FormatCount,
    State,
    Summary,
    in_words,
)
from premisagent.storage.roots import real_name

if TYPE_CHECKING:
    from premisagent.reports.status import Status

_MOST_LISTED = {state: 200 if state in PROBLEMS else 10 for state in State}
_MOST_FORMATS, _MOST_FAULTS = 5, 20


def as_document(summary: Summary) -> dict[str, Any]:
    return asdict(summary) | {"seconds": round(summary.seconds, 3), "exit_code": summary.exit_code}


def say_failure(path: str, error: str) -> None:
    """Whatever reads the JSON learns of a run that could not even start."""
    nothing = dict.fromkeys(State, 0)
    say_json(as_document(Summary(root=real_name(path), counts=nothing, errors=(error,))))


def report(summary: Summary, flags: Mapping[str, Any], verb: str = "") -> int:
    """Print a summary as the flags ask, and return the exit code."""
    say_warnings_and_errors(summary, flags)
    if flags.get("as_json"):
        say_json(as_document(summary))
    elif flags.get("quiet"):
        problems = [finding for finding in summary.findings if finding.state in PROBLEMS]
        if problems or summary.faulty_files:
            list_findings(problems)
            list_faults(summary.faulty_files)
            say(f"{summary.root}: {in_words(summary.counts)}.")
    else:
        _tell(summary, verb, bool(flags.get("dry_run")))
    return summary.exit_code


def say_warnings_and_errors(summary: Summary, flags: Mapping[str, Any]) -> None:
    for warning in summary.warnings:
        if not (flags.get("quiet") and warning == STILL_EXCLUDED):
            complain(warning, "warning")
    for error in summary.errors:
        complain(error)


def report_briefly(summary: Summary, flags: Mapping[str, Any], line: str) -> int:
    """For a command whose own result matters more than the states that it came across."""
    code = report(summary, {**flags, "quiet": True})
    if not (flags["as_json"] or flags["quiet"]):
        say(line)
        if summary.unrecorded and not summary.errors:
            say(f"Left out, for want of a record: {counted(summary.unrecorded, 'file')}; run scan.")
    return code


def list_findings(findings: Iterable[Finding]) -> None:
    seen: Counter[State] = Counter()
    for finding in findings:
        seen[finding.state] += 1
        if seen[finding.state] <= _MOST_LISTED[finding.state]:
            say(f"{finding.state:<10}  {finding.path}: {finding.detail}")
    for state, count in seen.items():
        if count > _MOST_LISTED[state]:
            say(f"{state:<10}  and {count - _MOST_LISTED[state]:,} more; --json lists them all")


def list_faults(faults: Sequence[Fault], counts: Mapping[FaultKind, int] | None = None) -> None:
    """`counts` are needed if the faults are only the first of them."""
    for kind in FaultKind:
        found = [each for each in faults if each.kind is kind]
        for each in found[:_MOST_FAULTS]:
            say(f"{kind:<10}  {each.path}: {each.detail}")
        if (more := (counts[kind] if counts else len(found)) - _MOST_FAULTS) > 0:
            say(f"{kind:<10}  and {more:,} more; `premisagent query --named faulty` lists them all")


def say_fault_counts(found: "Summary | Status") -> None:
    if any(found.fault_counts.values()):
        say(f"Faulty in themselves: {faults_in_words(found.fault_counts)}.")


def list_formats(formats: tuple[FormatCount, ...]) -> None:
    if formats:
        say("Commonest formats:")
    for each in formats[:_MOST_FORMATS]:
        say(f"{each.files:>9,}  {each.name}" + (f" ({each.puid})" if each.puid else ""))
    if rest := formats[_MOST_FORMATS:]:
        say(f"{sum(each.files for each in rest):>9,}  in {counted(len(rest), 'other format')}")


def _tell(summary: Summary, verb: str, dry_run: bool) -> None:
    list_findings(summary.findings)
    for path in summary.accepted[: _MOST_LISTED[State.NEW]]:
        say(f"{'accepted':<10}  {path}")
    list_faults(summary.faulty_files)
    if any(summary.counts.values()) or not (summary.downloads and summary.downloads.objects):
        say(f"{verb} {summary.root}: {in_words(summary.counts)}.")
    say_what_was_read(summary)
    list_formats(summary.formats)
    say_fault_counts(summary)
    if summary.not_due:
        say(f"Not due for a check: {counted(summary.not_due, 'file')}.")
    say_what_was_left(summary)
    say(_verdict(summary) + (" This was a dry run: nothing was written." if dry_run else ""))


def say_what_was_read(summary: Summary) -> None:
    if wanted := summary.downloads:
        what = f"{counted(wanted.objects, 'object')}, {size_in_words(wanted.bytes)}"
        say(f"A run would download {what}, and make about {counted(wanted.requests, 'request')}.")
        return
    took = duration_in_words(round(summary.seconds, 1))
    say(f"Read {size_in_words(summary.bytes_read)} in {took}.")


def say_what_was_left(summary: Summary) -> None:
    if summary.excluded:
        say(f"Left out by patterns: {summary.excluded:,}.")
    if summary.unrecorded:
        say(f"Not checked, for want of a record: {counted(summary.unrecorded, 'file')}; run scan.")
    if summary.left_offline:
        say(f"Offline, and so unchecked: {counted(summary.left_offline, 'file')}.")
    if snapshots := summary.snapshots:
        more = f" and {counted(len(snapshots) - 1, 'other folder')}" if snapshots[1:] else ""
        say(f"Snapshots were not entered: {snapshots[0]}{more}.")
    if summary.not_reached:
        left = f"{counted(summary.not_reached, 'file')}, {size_in_words(summary.bytes_not_reached)}"
        say(f"Not reached: {left}; the next run starts with them.")


def _verdict(summary: Summary) -> str:
    problems = sum(summary.counts[state] for state in INTEGRITY)
    problems += summary.fault_counts[FaultKind.INFECTED]
    if problems:
        return f"{counted(problems, 'file')} {'needs' if problems == 1 else 'need'} attention."
    if summary.exit_code:
        return "The run is incomplete." if summary.exit_code == 3 else "It did not pass."
    if summary.downloads and summary.downloads.objects:
        return "Nothing was downloaded, so those objects were not checked."
    if any(summary.fault_counts.values()):
        return "No change or loss found; `premisagent status` names the faulty files."
    partial = summary.not_reached or summary.unrecorded or summary.not_due
    return "No problems in what was checked." if partial else "No problems found."


def report_gaps(gaps: list[str]) -> int:
    """Say what makes an answer incomplete, and return the exit code."""
    for gap in gaps:
        complain(gap)
    return 3 if gaps else 0
