"""Print what `inspect` found."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from premisagent.cli.output import summaries
from premisagent.cli.output.findings import list_findings, say_cures
from premisagent.cli.output.terminal import say, say_some
from premisagent.commands.inspect import InspectSummary
from premisagent.model.inspection import Validity
from premisagent.model.notes import says_no_validator
from premisagent.model.problems.causes import Cause
from premisagent.model.quantities import counted
from premisagent.model.states import PROBLEMS, Summary, in_words

_MOST_LISTED = {Validity.INFECTED: 200, Validity.INVALID: 200, Validity.UNCHECKED: 10}


def report_inspection(summary: Summary, flags: Mapping[str, Any]) -> int:
    assert isinstance(summary, InspectSummary)
    if flags["as_json"]:
        return summaries.report(summary, flags)
    summaries.say_warnings_and_errors(summary, flags)
    quiet, problems = flags["quiet"], [f for f in summary.findings if f.state in PROBLEMS]
    if quiet and not (problems or summary.failed_validation):
        return summary.exit_code
    list_findings(problems if quiet else summary.findings, summary.commands)
    without_validator = _list(summary, flags)
    say(f"Inspected {summaries.covered(summary)}: {in_words(summary.verdicts)}.")
    if not quiet:
        summaries.say_what_was_read(summary)
        if without_validator:
            files = counted(without_validator, "file")
            say(f"No validator for {files}; `premisagent doctor` says what this host can judge.")
        if states := Counter(each.state for each in problems if each.cause is not Cause.UNTRUSTED):
            say(f"Not inspected, as they are not as recorded: {in_words(states)}.")
        summaries.say_fault_counts(summary.fault_counts)
        summaries.say_what_was_left(summary)
    return summary.exit_code


def _list(summary: InspectSummary, flags: Mapping[str, Any]) -> int:
    """Return how many files have no validator, which are only counted."""
    found = [each for each in summary.inspections if not says_no_validator(each.detail)]
    for verdict, most in _MOST_LISTED.items():
        if flags["quiet"] and verdict is Validity.UNCHECKED:
            continue
        files = [each for each in found if each.verdict is verdict]
        say_some(
            verdict, [f"{e.path}: {e.detail}" + f" ({e.tool})" * bool(e.tool) for e in files], most
        )
        if verdict is not Validity.UNCHECKED:
            say_cures(verdict, [each.path for each in files], summary.commands)
    return len(summary.inspections) - len(found)
