"""The state of each file after a run, and the summary of the run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self, cast

from premisagent.model.inspection import Fault, FaultKind
from premisagent.model.notes import cause_of
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.problems.cures import CommandLines
from premisagent.model.problems.meanings import MEANINGS


class State(StrEnum):
    NEW = "new"
    OK = "ok"
    MOVED = "moved"
    CHANGED = "changed"
    CORRUPT = "corrupt"
    MISSING = "missing"
    BAD_RECORD = "bad-record"
    UNREADABLE = "unreadable"
    UNSTABLE = "unstable"
    SKIPPED = "skipped"


DAMAGE = frozenset({State.CHANGED, State.CORRUPT})
INTEGRITY = DAMAGE | {State.MISSING, State.BAD_RECORD}
INCOMPLETE = frozenset({State.UNREADABLE, State.UNSTABLE})
PROBLEMS = INTEGRITY | INCOMPLETE

STILL_EXCLUDED = "patterns exclude recorded files, which are not checked"
"""A warning that only repeats what an earlier run has said, and so is not for cron to mail."""


@dataclass(frozen=True, slots=True)
class Finding:
    """A path, relative to the collection's root, that is in a state other than new or ok."""

    path: str
    state: State
    detail: str
    cause: Cause = field(default=cast(Cause, None), compare=False)
    """Narrower than the state where the cure differs. By default the detail tells it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "cause", self.cause or cause_of(self.state, self.detail))


def by_cause(findings: Sequence[Finding]) -> dict[Cause, list[Finding]]:
    """Group findings by their cause, the gravest first."""
    groups: dict[Cause, list[Finding]] = {cause: [] for cause in Cause}
    for finding in findings:
        groups[finding.cause].append(finding)
    return {cause: found for cause, found in groups.items() if found}


@dataclass(frozen=True, slots=True)
class FormatCount:
    puid: str
    name: str
    files: int


@dataclass(frozen=True, slots=True)
class Downloads:
    """What a run would ask of a bucket. The requests include those for its listings."""

    objects: int = 0
    bytes: int = 0
    requests: int = 0

    def plus(self, objects: int, size: int, requests: int) -> "Downloads":
        return Downloads(self.objects + objects, self.bytes + size, self.requests + requests)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What a run found."""

    root: str
    counts: Mapping[State, int] = field(default_factory=lambda: dict.fromkeys(State, 0))
    scopes: tuple[str, ...] = ()
    """The paths below the root that it covers. The empty one is the root itself."""
    findings: tuple[Finding, ...] = ()
    errors: tuple[str, ...] = ()
    """Why the run is incomplete, apart from its findings."""
    error_causes: tuple[Problem, ...] = ()
    """The cause, the path and the detail of each of the errors, in their order."""
    warnings: tuple[str, ...] = ()
    formats: tuple[FormatCount, ...] = ()
    """The formats of the files that this run identified, commonest first."""
    accepted: tuple[str, ...] = ()
    """Changed files that `on_change="accept"` gave a new version. They are counted as new."""
    bytes_read: int = 0
    seconds: float = 0.0
    excluded: int = 0
    """Files and folders that patterns left out."""
    unrecorded: int = 0
    """Files that `verify` could not check because they have no record."""
    not_due: int = 0
    not_reached: int = 0
    bytes_not_reached: int = 0
    left_offline: int = 0
    """Stubs that `skip_offline` left unread, and archived objects."""
    downloads: Downloads | None = None
    """Set by a dry run on a bucket."""
    snapshots: tuple[str, ...] = ()
    """The storage's snapshot folders, which were not entered."""
    failed_validation: bool = False
    """There is an integrity problem that is no file's state: an invalid bag or file, or a virus."""
    faulty_files: tuple[Fault, ...] = ()
    """The files that this run found to be infected, invalid or cut short."""
    fault_counts: Mapping[FaultKind, int] = field(
        default_factory=lambda: dict.fromkeys(FaultKind, 0)
    )
    """How many such files there are, including those that earlier runs found."""
    new_state: str | None = None
    """The state folder, if this was the first run on it."""
    sidecar_dir: str | None = None
    commands: CommandLines = field(default=CommandLines(), repr=False, compare=False)
    """Spells the cures. It is no part of the public API, or of JSON."""

    def with_errors(self, *more: Problem) -> Self:
        """Return the summary with further errors, each said once."""
        problems = (*self.error_causes, *more)
        said = {self.commands.one_line(each): each for each in problems}
        return replace(self, errors=tuple(said), error_causes=tuple(said.values()))

    @property
    def counts_in_words(self) -> str:
        return in_words(with_accepted(self.counts, len(self.accepted)))

    @property
    def exit_code(self) -> int:
        """0 all is well, 1 an integrity problem, 3 incomplete."""
        codes = (MEANINGS[state].exit_code for state, files in self.counts.items() if files)
        return worst((int(self.failed_validation), *codes, 3 * bool(self.errors)))


def in_words(counts: Mapping[Any, int]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in counts.items() if count) or "no files"


def with_accepted(counts: Mapping[Any, int], accepted: int) -> dict[str, int]:
    """Tell accepted files, which are counted as new, from those that really are."""
    new = counts.get(State.NEW, 0)
    accepted = min(accepted, new)
    return {"accepted": accepted, **counts, State.NEW: new - accepted}


def worst(codes: Iterable[int]) -> int:
    """Where several exit codes apply, the lowest above 0 does."""
    return min(filter(None, codes), default=0)
