"""Open problems by kind, each with what it means and what to do about it."""

from collections.abc import Sequence
from dataclasses import dataclass

from premisagent.model.bucket_paths import is_bucket
from premisagent.model.corrupt_or_changed import CONTRADICTION
from premisagent.model.states import Finding, State
from premisagent.reports.html.wording import Commands
from premisagent.store.queries.statistics import MOST_ROWS, FirstRows


@dataclass(frozen=True)
class Step:
    words: str
    command: str = ""


@dataclass(frozen=True)
class Problem:
    state: State
    title: str
    meaning: str
    steps: tuple[Step, ...]
    findings: FirstRows[Finding]


_KINDS = {
    State.CORRUPT: (
        "Corrupt",
        "The content differs from its checksum, though nobody appears to have edited it. "
        "This points to failing storage or a faulty transfer.",
    ),
    State.MISSING: ("Missing", "The file has a record, and is no longer there."),
    State.CHANGED: ("Changed", "Someone or something wrote to the file after it was recorded."),
    State.BAD_RECORD: (
        "Damaged record",
        "The record kept with the file is damaged, or disagrees with the catalog's copy of it.",
    ),
    State.UNREADABLE: ("Unreadable", "A permission or disk error prevented the check."),
    State.UNSTABLE: (
        "Unstable",
        "The file kept changing while it was read, so it was not checked.",
    ),
}


def problems_of(findings: Sequence[Finding], commands: Commands) -> list[Problem]:
    """Return the kinds that occur, gravest first."""
    problems = []
    for state, (title, meaning) in _KINDS.items():
        if found := [each for each in findings if each.state is state]:
            steps = _steps(state, found, commands)
            problems.append(
                Problem(state, title, meaning, steps, FirstRows(found[:MOST_ROWS], len(found)))
            )
    return problems


def _steps(state: State, found: list[Finding], commands: Commands) -> tuple[Step, ...]:
    first = found[0].path
    each = " (likewise for each file)" if len(found) > 1 else ""
    repair = commands.line("repair", "--from", "REPLICA")
    from_replica = "a second copy, here called REPLICA:"
    restore = Step(f"Restore from {from_replica}", repair)
    put_back = Step(f"Put it back, or restore from {from_replica}", repair)
    undo = Step(
        f"If not, restore it by name from {from_replica}",
        commands.line("repair", "--from", "REPLICA", path=first),
    )
    if is_bucket(commands.root):  # which `repair` does not write to
        restore = put_back = Step("Upload a good copy, then check it:", commands.line("scan"))
        undo = Step("If not, upload a good copy, then check it:", restore.command)
    verify = commands.line("verify")
    match state:
        case State.CORRUPT:
            disputed = [each.path for each in found if CONTRADICTION in each.detail]
            words = "Where checksums disagree with each other, put the right file in place, then:"
            accept = ("accept", "--force", "--reason", "WHY")
            return (
                *([restore] if len(disputed) < len(found) else []),
                *(Step(words, commands.line(*accept, path=path)) for path in disputed[:1]),
                Step("Have the storage looked at; if it arrived like this, ask the sender again."),
            )
        case State.MISSING:
            return (
                put_back,
                Step(
                    f"If it was removed on purpose, record why{each}:",
                    commands.line("forget", "--reason", "WHY", path=first),
                ),
            )
        case State.CHANGED:
            return (
                Step(
                    f"If the edit was meant, record it as a new version{each}:",
                    commands.line("accept", "--reason", "WHY", path=first),
                ),
                undo,
            )
        case State.BAD_RECORD:
            return (
                Step(
                    "Put the catalog's copy in its place:",
                    commands.line("reindex", "--prefer", "catalog", path=b""),
                ),
                Step("If the catalog has no copy, restore the record from a backup."),
            )
        case State.UNREADABLE:
            return (Step("Ask the administrator to restore access, then check again:", verify),)
        case _:
            return (Step("Check again when the writing has ended:", verify),)
