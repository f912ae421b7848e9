"""Compare two collections by their recorded digests."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from premisagent.model.paths import relative
from premisagent.model.standing import ListedState
from premisagent.model.states import INTEGRITY
from premisagent.reports.file_with_record import Item


@dataclass(frozen=True, slots=True)
class Elsewhere:
    a: str
    b: str


@dataclass(frozen=True, slots=True)
class Damage:
    side: str
    path: str
    state: str


@dataclass
class Differences:
    same: int = 0
    """Their records agree, and neither is damaged or excluded."""
    only_a: list[str] = field(default_factory=list)
    only_b: list[str] = field(default_factory=list)
    different: list[str] = field(default_factory=list)
    moved: list[Elsewhere] = field(default_factory=list)
    """The same bytes at another path."""
    damaged: list[Damage] = field(default_factory=list)
    """Files that are known not to be as recorded, so that equal records prove nothing."""
    incomparable: list[str] = field(default_factory=list)
    """Their records have no algorithm in common."""
    unrecorded: int = 0
    """Files on either side that arrived after its last whole scan."""
    excluded: int = 0
    """Their records agree, but on one side or both the file is no longer checked."""

    @property
    def differ(self) -> bool:
        return any((self.only_a, self.only_b, self.different, self.moved, self.damaged))


Side = Iterator[tuple[tuple[bytes, bytes], str, Item]]


def compare(a: Iterator[Item], scope_a: bytes, b: Iterator[Item], scope_b: bytes) -> Differences:
    """Compare files that come in the catalog's order. Only what differs is held in memory."""
    found = Differences()
    left, right = _present(a, scope_a), _present(b, scope_b)
    alone: tuple[dict[str, set[str]], dict[str, set[str]]] = ({}, {})
    here, there = next(left, None), next(right, None)
    while here or there:
        if here and there and here[0] == there[0]:
            _compare_pair(here[1], here[2], there[2], found)
            here, there = next(left, None), next(right, None)
        elif here and (there is None or here[0] < there[0]):
            alone[0][here[1]], here = _digests(here[2]), next(left, None)
        elif there:
            alone[1][there[1]], there = _digests(there[2]), next(right, None)
    _pair_up(*alone, found)
    return found


def _present(items: Iterator[Item], scope: bytes) -> Side:
    for item in items:
        entry = item.entry
        path = os.fsdecode(relative(entry.path, scope) or entry.name)
        if item.listed.state is not ListedState.MISSING:
            yield (relative(entry.folder, scope) or b"", entry.name), path, item


def _digests(item: Item) -> set[str]:
    return {f"{algorithm}:{value}" for algorithm, value in item.record.file.digests}


def _compare_pair(path: str, here: Item, there: Item, found: Differences) -> None:
    states = {here.listed.state, there.listed.state}
    if here.entry.digest != there.entry.digest:
        ours, theirs = here.record.file, there.record.file
        common = ours.algorithms & theirs.algorithms
        is_resized = None not in (ours.size, theirs.size) and ours.size != theirs.size
        if any(kind in common for kind, _ in ours.digests ^ theirs.digests):
            return found.different.append(path)
        if not common:
            return (found.different if is_resized else found.incomparable).append(path)
    if states.isdisjoint(INTEGRITY):
        found.excluded += ListedState.EXCLUDED in states
        found.same += ListedState.EXCLUDED not in states
    return None


def _pair_up(only_a: dict[str, set[str]], only_b: dict[str, set[str]], found: Differences) -> None:
    holders = defaultdict(list)
    for path, digests in reversed(only_b.items()):
        for digest in digests:
            holders[digest].append(path)
    for path, digests in only_a.items():
        twin = None
        for digest in sorted(digests, key=len, reverse=True):
            while twin is None and holders[digest]:
                candidate = holders[digest].pop()
                twin = candidate if only_b.pop(candidate, None) else None
        if twin is None:
            found.only_a.append(path)
        else:
            found.moved.append(Elsewhere(path, twin))
    found.only_b += only_b
