"""Print what a run found, for people or as JSON."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from premisagent.cli.output.findings import list_findings, say_cures
from premisagent.cli.output.terminal import complain, say, say_json, say_some
from premisagent.model.errors import in_plain_words, problem_of
from premisagent.model.inspection import Fault, FaultKind, faults_in_words
from premisagent.model.problems.causes import Cause, Problem, causes_in_json
from premisagent.model.problems.cures import CommandLines
from premisagent.model.quantities import counted, duration_in_words, size_in_words
from premisagent.model.states import (
    INTEGRITY,
    PROBLEMS,
    STILL_EXCLUDED,
    FormatCount,
    Summary,
)
from premisagent.storage.choose_storage import real_name

_MOST_FORMATS, _MOST_FAULTS, _MOST_ACCEPTED = 5, 20, 10


def as_document(summary: Summary) -> dict[str, Any]:
    document = asdict(summary) | causes_in_json(summary.error_causes)
    del document["commands"]
    return document | {"seconds": round(summary.seconds, 3), "exit_code": summary.exit_code}


def say_failure(path: str, error: Exception) -> None:
    """Tell whatever reads the JSON of a run that could not even start."""
    said = Summary(root=real_name(path), errors=(in_plain_words(error),))
    say_json(as_document(replace(said, error_causes=(problem_of(error),))))


def cures_for(summary: Summary, flags: Mapping[str, Any]) -> CommandLines | None:
    """Return None after a dry run: what that found is not on record, so nothing could settle it."""
    return None if flags.get("dry_run") else summary.commands


def say_unrecorded(lead: str, files: int, commands: CommandLines, scopes: Sequence[str]) -> None:
    if files:
        where, said = os.path.commonpath(scopes or [""]), f"{lead}: {counted(files, 'file')}"
        say(commands.one_line(Problem(Cause.UNRECORDED, where, said)))


def report(summary: Summary, flags: Mapping[str, Any], verb: str = "") -> int:
    """Print a summary as the flags ask, and return the exit code."""
    say_warnings_and_errors(summary, flags)
    if flags.get("as_json"):
        say_json(as_document(summary))
    elif flags.get("quiet"):
        problems = [finding for finding in summary.findings if finding.state in PROBLEMS]
        if problems or summary.faulty_files:
            list_findings(problems, cures_for(summary, flags))
            list_faults(summary.faulty_files, cures_for(summary, flags))
            say(f"{covered(summary)}: {summary.counts_in_words}.")
    else:
        _tell(summary, verb, flags)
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
        if not summary.errors:
            lead = "Left out, for want of a record"
            say_unrecorded(lead, summary.unrecorded, summary.commands, summary.scopes)
    return code


def list_faults(
    faults: Sequence[Fault],
    commands: CommandLines | None,
    counts: Mapping[FaultKind, int] | None = None,
) -> None:
    """`counts` are needed if the faults are only the first of them."""
    for kind in FaultKind:
        found = [each for each in faults if each.kind is kind]
        lines = [f"{each.path}: {each.detail}" for each in found]
        total = counts[kind] if counts else 0
        say_some(kind, lines, _MOST_FAULTS, total, f"`list --verdict {kind}`")
        say_cures(kind, [each.path for each in found], commands)


def say_fault_counts(counts: Mapping[FaultKind, int]) -> None:
    if any(counts.values()):
        say(f"Faulty in themselves: {faults_in_words(counts)}.")


def list_formats(formats: tuple[FormatCount, ...]) -> None:
    formats = tuple(sorted(formats, key=lambda each: (-each.files, each.name)))
    if formats:
        say("Commonest formats:")
    for each in formats[:_MOST_FORMATS]:
        say(f"{each.files:>9,}  {each.name}" + (f" ({each.puid})" if each.puid else ""))
    if rest := formats[_MOST_FORMATS:]:
        say(f"{sum(each.files for each in rest):>9,}  in {counted(len(rest), 'other format')}")


def covered(found: Summary) -> str:
    """Name the paths that a result is about."""
    first, *others = found.scopes or ("",)
    where = os.path.join(found.root, first) if first else found.root
    return where + (f" and {counted(len(others), 'other path')}" if others else "")


def _tell(summary: Summary, verb: str, flags: Mapping[str, Any]) -> None:
    dry_run = flags.get("dry_run")
    say_some("accepted", summary.accepted, _MOST_ACCEPTED)
    list_findings(summary.findings, cures_for(summary, flags))
    list_faults(summary.faulty_files, cures_for(summary, flags))
    if any(summary.counts.values()) or not (summary.downloads and summary.downloads.objects):
        say(f"{verb} {covered(summary)}: {summary.counts_in_words}.")
    say_what_was_read(summary)
    list_formats(summary.formats)
    say_fault_counts(summary.fault_counts)
    if summary.not_due:
        say(f"Not due for a check: {counted(summary.not_due, 'file')}.")
    say_what_was_left(summary)
    if summary.new_state:
        _say_where_the_records_are(summary)
    say(_verdict(summary) + (" This was a dry run: nothing was written." if dry_run else ""))


def _say_where_the_records_are(summary: Summary) -> None:
    place = f"under {summary.sidecar_dir}" if summary.sidecar_dir else "beside the file"
    say(f"Each file's record is NAME.premis.ttl, {place}.")
    say(f"The catalog is in {summary.new_state}.")
    if not summary.warnings:  # of which one may be that this takes the place of a lost state
        undo = summary.commands.line("remove-records")
        say(f"If this was the wrong folder: {undo}")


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
    say_unrecorded(
        "Not checked, for want of a record", summary.unrecorded, summary.commands, summary.scopes
    )
    if summary.left_offline:
        say(f"Offline, and so unchecked: {counted(summary.left_offline, 'file')}.")
    if snapshots := summary.snapshots:
        more = f" and {counted(len(snapshots) - 1, 'other folder')}" if snapshots[1:] else ""
        say(f"Snapshots were not entered: {snapshots[0]}{more}.")
    if summary.not_reached:
        left = f"{counted(summary.not_reached, 'file')}, {size_in_words(summary.bytes_not_reached)}"
        say(f"Not reached: {left}; the next run starts with them.")


def _verdict(summary: Summary) -> str:
    infected = {each.path for each in summary.error_causes if each.cause is Cause.INFECTED}
    if problems := len(infected | {f.path for f in summary.findings if f.state in INTEGRITY}):
        return f"{counted(problems, 'file')} {'needs' if problems == 1 else 'need'} attention."
    if summary.exit_code:
        return "The run is incomplete." if summary.exit_code == 3 else "It did not pass."
    if summary.downloads and summary.downloads.objects:
        return "Nothing was downloaded, so those objects were not checked."
    if any(summary.fault_counts.values()):
        return (
            f"No change or loss found; `{summary.commands.line('status')}` names the faulty files."
        )
    partial = summary.not_reached or summary.unrecorded or summary.not_due
    return "No problems in what was checked." if partial else "No problems found."


def report_gaps(gaps: list[str]) -> int:
    """Say what makes an answer incomplete, and return the exit code."""
    for gap in gaps:
        complain(gap)
    return 3 if gaps else 0
