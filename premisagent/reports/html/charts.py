"""The report's charts of files by their last check, and by their verdict."""

from collections import defaultdict
from dataclasses import replace

from premisagent.model.problems.causes import Cause
from premisagent.model.standing import (
    CheckLimits,
    ListedState,
    ListedVerdict,
    Standing,
    standing_of,
)
from premisagent.reports.html.wording import TONES, VERDICT_LABELS
from premisagent.reports.list_and_count import Counts, Standings
from premisagent.store.queries.count_rows import Amount
from premisagent.store.queries.statistics import Group

_DAY = 86_400
_AGES = {
    "In the last 7 days": 7 * _DAY,
    "7 to 30 days ago": 30 * _DAY,
    "30 to 90 days ago": 90 * _DAY,
    "90 days to a year ago": 365 * _DAY,
}
_UNUSUAL = {
    "Over a year ago": "warn",
    "Never": "warn",
    "In the future": "warn",
    "Out of reach": "warn",
    "Missing": "bad",
    "Excluded": "none",
}
_OUT_OF_REACH = (Cause.OFFLINE, Cause.UNREACHABLE, Cause.FILES_ABSENT, Cause.STUB_UNREAD)


def by_last_check(standings: Standings) -> list[Group]:
    """Return the recorded files by how long ago a check that counts read them to their end."""
    now = standings.limits.now
    limits = replace(standings.limits, more=tuple(now - age for age in _AGES.values()))
    found: defaultdict[str, list[Amount]] = defaultdict(list)
    for evidence, amount in standings.amounts(standings.scope, limits).items():
        standing = standing_of(evidence, limits)
        if evidence.has_record and standing.fixity is not ListedState.FORGOTTEN:
            found[_label(standing, evidence.checked_at, limits)].append(amount)
    return [
        Group(label, sum(a.files for a in found[label]), sum(a.size for a in found[label]), tone)
        for label, tone in (dict.fromkeys(_AGES, "") | _UNUSUAL).items()
        if label in found or label in _AGES
    ]


def _label(standing: Standing, checked_at: float | None, limits: CheckLimits) -> str:
    if standing.fixity in (ListedState.MISSING, ListedState.EXCLUDED):
        return standing.fixity.capitalize()
    if standing.unchecked_because in _OUT_OF_REACH:
        return "Out of reach"
    if checked_at is None or limits.void_because not in (None, *_OUT_OF_REACH):
        return "Never"
    if checked_at >= limits.future:
        return "In the future"
    return next(
        (k for k, age in _AGES.items() if checked_at >= limits.now - age), "Over a year ago"
    )


def by_verdict(counts: Counts) -> list[Group]:
    found = {each: counts.of(validity=each) + counts.of(viruses=each) for each in ListedVerdict}
    return [Group(VERDICT_LABELS[each], n, 0, TONES[each]) for each, n in found.items() if n]
