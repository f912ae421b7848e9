"""Put the verdict into the page's first sentence."""

from dataclasses import dataclass, replace

from premisagent.model.inspection import FaultKind, faults_in_words
from premisagent.model.quantities import counted
from premisagent.model.states import State
from premisagent.reports.html.wording import day, listed
from premisagent.reports.verdict import Verdict

_SINGULAR_AND_PLURAL = {
    State.CORRUPT: ("file was corrupt", "files were corrupt"),
    State.MISSING: ("file was missing", "files were missing"),
    State.CHANGED: ("file had been changed", "files had been changed"),
    State.BAD_RECORD: ("record was damaged", "records were damaged"),
    State.UNREADABLE: ("file or folder could not be read", "files or folders could not be read"),
    State.UNSTABLE: ("file kept changing", "files kept changing"),
}


@dataclass(frozen=True)
class Headline:
    tone: str
    label: str
    sentence: str


_LABELS = {
    0: ("good", "No problems found"),
    1: ("bad", "Action needed"),
    3: ("warn", "Not fully checked"),
}


def headline_of(verdict: Verdict) -> Headline:
    apart = []
    if verdict.excluded:
        apart.append(f"{counted(verdict.excluded, 'recorded file')} that patterns exclude")
    if verdict.unrecorded:
        apart.append(f"{counted(verdict.unrecorded, 'file')} without a record yet")
    left_out = f" Not checked: {listed(apart)}." if apart else ""
    tone, label = _LABELS[verdict.exit_code]
    if faults := faults_in_words(verdict.fault_counts):
        left_out = f" Files that are faulty in themselves: {faults}.{left_out}"
        tone, label = (
            (tone, label) if verdict.exit_code else ("warn", "Intact, but some are faulty")
        )
    return Headline(tone, label, _sentence(verdict) + left_out)


def headline_of_file(verdict: Verdict, state: str) -> Headline:
    """For a verdict on one file. Its state adds words, and never makes the verdict look better."""
    headline = headline_of(verdict)
    if state in _SINGULAR_AND_PLURAL:
        found = _SINGULAR_AND_PLURAL[State(state)][0].replace("file or folder", "file")
        whose = "its" if state == State.BAD_RECORD else "this"
        return replace(headline, sentence=f"At the last check, {whose} {found}.")
    if verdict.exit_code:
        sentence = "The last checks cannot vouch for this file."
        is_infected = verdict.fault_counts[FaultKind.INFECTED]
        return replace(headline, sentence="A virus was found." if is_infected else sentence)
    if not verdict.newest_check:
        return Headline("none", "Given up", "This file is gone for good, and its record is kept.")
    intact = f"This file was intact when last checked, on {day(verdict.newest_check)}"
    if kinds := [each.kind.replace("-", " ") for each in verdict.faults]:
        return Headline("warn", "Intact, but faulty", f"{intact}, but it is {listed(kinds)}.")
    return replace(headline, sentence=f"{intact}.")


def _sentence(verdict: Verdict) -> str:
    counts = verdict.counts
    found = [
        f"{counts[state]:,} {phrases[counts[state] != 1]}"
        for state, phrases in _SINGULAR_AND_PLURAL.items()
        if counts[state]
    ]
    clauses = list(dict.fromkeys(doubt.clause for doubt in verdict.doubts))
    if found:
        besides = f"; also, {listed(clauses)}" if clauses else ""
        return f"At the last checks, {listed(found)}{besides}."
    if clauses:
        return f"The last checks cannot vouch for every file: {listed(clauses)}."
    if not (verdict.oldest_check and verdict.newest_check):
        return "Every file that was recorded here has been given up."
    first, last = day(verdict.oldest_check), day(verdict.newest_check)
    when = f"on {first}" if first == last else f"between {first} and {last}"
    which = "checked" if verdict.excluded else "recorded"
    files = (
        f"All {verdict.ok:,} {which} files were" if verdict.ok > 1 else f"The one {which} file was"
    )
    return f"{files} intact when last checked, {when}."
