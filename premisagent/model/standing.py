"""The one rule for how a file stands, in three separate respects: fixity, validity and viruses."""

import math
import sys
from bisect import bisect_right
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from premisagent.model.inspection import FaultKind, Validity
from premisagent.model.problems.causes import Cause
from premisagent.model.states import DAMAGE, State
from premisagent.model.times import CLOCK_SLACK


class ListedState(StrEnum):
    """A file's state, where `ok` takes the same evidence as "all is well". The gravest is first."""

    CORRUPT = "corrupt"
    MISSING = "missing"
    CHANGED = "changed"
    BAD_RECORD = "bad-record"
    UNREADABLE = "unreadable"
    UNSTABLE = "unstable"
    UNCHECKED = "unchecked"
    OVERDUE = "overdue"
    UNRECORDED = "unrecorded"
    EXCLUDED = "excluded"
    OK = "ok"
    FORGOTTEN = "forgotten"


COUNTED_APART = (
    ListedState.UNCHECKED,
    ListedState.OVERDUE,
    ListedState.EXCLUDED,
    ListedState.UNRECORDED,
)
"""The states that runs have no word for."""


class ListedVerdict(StrEnum):
    """What is known of a file's bytes themselves. The gravest is first."""

    INFECTED = "infected"
    INVALID = "invalid"
    CUT_SHORT = "cut-short"
    VALID = "valid"
    UNCHECKED = "unchecked"
    UNINSPECTED = "uninspected"


class Evidence(NamedTuple):
    """All that a standing depends on. Files with equal evidence are counted together."""

    state: str
    """As the last run left it, or `unrecorded`."""
    has_record: bool = True
    excluded: bool = False
    inspected: str = ""
    """What its inspections found, if it has had any."""
    checked_at: float | None = None
    is_cut: bool = False
    is_unread_stub: bool = False
    is_out_of_reach: bool = False
    """It is in a folder that the last run could not get into."""
    path_problem: str = ""
    """A state that could not be put into its row."""
    is_invalid_too: bool = False
    """It is infected, which is all that its row can say, and its record has it as invalid."""


@dataclass(frozen=True)
class CheckLimits:
    """Which checks count."""

    now: float
    stale_after: float
    void_because: Cause | None = None
    """Set if none does."""
    more: tuple[float, ...] = ()
    """Further times by which files are to be counted apart."""

    @property
    def stale(self) -> float:
        """One that was made before this is overdue."""
        return self.now - self.stale_after

    @property
    def future(self) -> float:
        """One that is dated from this on is not believed."""
        return self.now + CLOCK_SLACK

    @cached_property
    def starts(self) -> list[float]:
        """The start of each span of time in which all checks are as good as each other."""
        return sorted({-math.inf, self.stale, self.future, *self.more})

    def span_of(self, time: float) -> tuple[float, float]:
        after = bisect_right(self.starts, time)
        return self.starts[after - 1], (*self.starts, math.inf)[after]


ANY_CHECK = CheckLimits(sys.float_info.max, math.inf)
"""For a question that does not turn on when, or where, a file was checked."""


class Standing(NamedTuple):
    fixity: ListedState
    validity: ListedVerdict | None = None
    """None if nothing can be said of the bytes that are there."""
    viruses: ListedVerdict | None = None
    """`infected`, or None."""
    unchecked_because: Cause | None = None

    @property
    def faults(self) -> list[FaultKind]:
        return [FaultKind(each) for each in (self.viruses, self.validity) if each in _FAULTS]


_FAULTS = frozenset[str](FaultKind)
_GONE = (ListedState.MISSING, ListedState.FORGOTTEN)


@lru_cache(maxsize=1024)
def standing_of(evidence: Evidence, limits: CheckLimits) -> Standing:
    """Return how a file stands. It is `ok` only on the evidence that "all is well" takes."""
    fixity, why = _fixity(evidence, limits)
    if fixity in _GONE or not evidence.has_record:
        return Standing(fixity, unchecked_because=why)
    viruses = ListedVerdict.INFECTED if evidence.inspected == Validity.INFECTED else None
    return Standing(fixity, _validity(evidence, fixity), viruses, why)


def _fixity(evidence: Evidence, limits: CheckLimits) -> tuple[ListedState, Cause | None]:
    if evidence.is_unread_stub and not evidence.has_record:
        return ListedState.UNCHECKED, Cause.STUB_UNRECORDED
    if evidence.state != State.OK:
        return ListedState(evidence.state), None
    if evidence.path_problem:
        return ListedState(evidence.path_problem), None
    if evidence.excluded and evidence.inspected != Validity.INFECTED:  # which is still checked
        return ListedState.EXCLUDED, None
    if why := _why_no_check_counts(evidence, limits):
        return ListedState.UNCHECKED, why
    is_overdue = (evidence.checked_at or 0) < limits.stale
    return ListedState.OVERDUE if is_overdue else ListedState.OK, None


def _why_no_check_counts(evidence: Evidence, limits: CheckLimits) -> Cause | None:
    if evidence.is_out_of_reach:
        return Cause.OFFLINE
    if evidence.is_unread_stub:
        return Cause.STUB_UNREAD
    if evidence.checked_at is None:
        return Cause.NEVER_CHECKED
    if limits.void_because:
        return limits.void_because
    return Cause.CHECKED_IN_FUTURE if evidence.checked_at >= limits.future else None


def _validity(evidence: Evidence, fixity: ListedState) -> ListedVerdict | None:
    """Return the gravest that applies. A fault outlasts damage or a virus, and a pass does not."""
    found = evidence.inspected
    if found == Validity.INVALID or evidence.is_invalid_too:
        return ListedVerdict.INVALID
    if evidence.is_cut:
        return ListedVerdict.INVALID if found == Validity.VALID else ListedVerdict.CUT_SHORT
    if fixity.value in DAMAGE or found == Validity.INFECTED:
        return None
    return ListedVerdict(found or ListedVerdict.UNINSPECTED)
