"""Put the verdict into the page's first sentence."""

from collections import Counter
from dataclasses import dataclass, replace

from premisagent.model import paths
from premisagent.model.inspection import FaultKind, faults_in_words
from premisagent.model.problems.meanings import MEANINGS, for_number
from premisagent.model.quantities import counted
from premisagent.model.standing import ListedState
from premisagent.model.states import by_cause
from premisagent.reports.html.wording import day, listed
from premisagent.reports.verdict import Verdict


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
    if excluded := verdict.counts.of(fixity=ListedState.EXCLUDED):
        apart.append(f"{counted(excluded, 'recorded file')} that patterns exclude")
    if unrecorded := verdict.counts.of(fixity=ListedState.UNRECORDED):
        apart.append(f"{counted(unrecorded, 'file')} without a record yet")
    left_out = f" Not checked: {listed(apart)}." if apart else ""
    tone, label = _LABELS[verdict.exit_code]
    if faults := faults_in_words(verdict.counts.faults):
        left_out = f" Files that are faulty in themselves: {faults}.{left_out}"
        tone, label = (
            (tone, label) if verdict.exit_code else ("warn", "Intact, but some are faulty")
        )
    return Headline(tone, label, _sentence(verdict) + left_out)


def headline_of_file(verdict: Verdict, path: bytes) -> Headline:
    """Return the headline of a verdict on one file."""
    headline = headline_of(verdict)
    for finding in (each for each in verdict.findings if each.path == paths.as_text(path)):
        found = for_number(MEANINGS[finding.cause].clause, 1).replace("file or folder", "file")
        whose = "this" if found.startswith("file") else "its"
        return replace(headline, sentence=f"At the last check, {whose} {found}.")
    if verdict.exit_code:
        sentence = "The last checks cannot vouch for this file."
        is_infected = verdict.counts.faults[FaultKind.INFECTED]
        return replace(headline, sentence="A virus was found." if is_infected else sentence)
    if not verdict.newest_check:
        return Headline("none", "Given up", "This file is gone for good, and its record is kept.")
    intact = f"This file was intact when last checked, on {day(verdict.newest_check)}"
    if kinds := [each.kind.replace("-", " ") for each in verdict.faults]:
        return Headline("warn", "Intact, but faulty", f"{intact}, but it is {listed(kinds)}.")
    return replace(headline, sentence=f"{intact}.")


def clauses_of(verdict: Verdict) -> list[str]:
    """Return each of a verdict's doubts as a part of a sentence."""
    clauses = (MEANINGS[each.cause].clause.format(detail=each.detail) for each in verdict.doubts)
    return list(dict.fromkeys(clauses))


def _sentence(verdict: Verdict) -> str:
    files_by_clause = Counter[str]()
    for cause, findings in by_cause(verdict.findings).items():
        files_by_clause[MEANINGS[cause].clause] += len(findings)
    found = [f"{n:,} {for_number(clause, n)}" for clause, n in files_by_clause.items()]
    clauses = clauses_of(verdict)
    if found:
        besides = f"; also, {listed(clauses)}" if clauses else ""
        return f"At the last checks, {listed(found)}{besides}."
    if clauses:
        return f"The last checks cannot vouch for every file: {listed(clauses)}."
    if not (verdict.oldest_check and verdict.newest_check):
        return "Every file that was recorded here has been given up."
    first, last = day(verdict.oldest_check), day(verdict.newest_check)
    when = f"on {first}" if first == last else f"between {first} and {last}"
    ok = verdict.counts.of(fixity=ListedState.OK)
    which = "recorded" if ok == verdict.files else "checked"
    files = f"All {ok:,} {which} files were" if ok > 1 else f"The one {which} file was"
    return f"{files} intact when last checked, {when}."
