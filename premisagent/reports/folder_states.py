"""Count the files below each of a folder's subfolders, by the states that a listing gives them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.file_filter import ListedState
from premisagent.model.inspection import FaultKind
from premisagent.model.states import State
from premisagent.reports.listing import Listing
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE, PathProblem
from premisagent.store.catalog.unread_stubs import count_checked_stubs
from premisagent.store.queries.check_counts import count_excluded
from premisagent.store.queries.folder_totals import totals_within
from premisagent.store.queries.inspected import count_faults
from premisagent.store.queries.search import count_without_a_row


@dataclass(frozen=True)
class FolderStates:
    path: bytes
    files: int
    """Those that have a record."""
    size: int
    states: dict[ListedState, int]
    """The gravest first, and without those that no file is in."""
    faults: dict[FaultKind, int]
    is_offline: bool
    """It, or some folder in it."""
    has_invalid_package: bool


def states_of_subfolders(listing: Listing, names: Iterable[bytes]) -> list[FolderStates]:
    """Folders of which only forgotten files are known are left out."""

    def subfolder(path: bytes) -> bytes:
        return (paths.relative(path, listing.scope) or b"").partition(b"/")[0]

    states: defaultdict[bytes, Counter[ListedState]] = defaultdict(Counter)
    of_paths: defaultdict[bytes, list[PathProblem]] = defaultdict(list)
    for finding in listing.verdict.problems:
        states[subfolder(paths.as_bytes(finding.path))][ListedState(finding.state)] += 1
    for problem in listing.path_problems:
        of_paths[subfolder(problem[0])].append(problem)
    found = (
        _folder(listing, paths.join(listing.scope, name), states[name], of_paths[name])
        for name in names
    )
    return [each for each in found if each.states or each.is_offline or each.has_invalid_package]


def _folder(
    listing: Listing,
    path: bytes,
    states: Counter[ListedState],
    of_paths: list[PathProblem],
) -> FolderStates:
    catalog = listing.catalog
    totals = totals_within(catalog, path, listing.stale, listing.future)
    unchecked, excluded, overdue, ok = sum(totals), count_excluded(catalog, path), 0, 0
    if listing.verdict.checked_here and listing.blocker_of(path) is None:
        overdue, ok = _without_stubs(listing, path, totals.overdue, totals.recent)
    for at, state, _ in of_paths:
        if (overdue or ok) and listing.blocker_of(at) == at:
            behind = totals_within(catalog, at, listing.stale, listing.future)
            void = _without_stubs(listing, at, behind.overdue, behind.recent)
            overdue, ok = overdue - void[0], ok - void[1]
        entry = catalog.entry(at) if state not in (OFFLINE, INVALID_PACKAGE) else None
        if entry and entry.state == State.OK:  # it is among the problems
            excluded, unchecked = excluded - entry.excluded, unchecked - (not entry.excluded)
    states[ListedState.OK], states[ListedState.OVERDUE] = ok, overdue
    states[ListedState.UNCHECKED] = unchecked - ok - overdue
    states[ListedState.EXCLUDED] = excluded
    states[ListedState.UNRECORDED] = count_without_a_row(catalog, path)
    return FolderStates(
        path,
        *catalog.totals(path),
        {state: states[state] for state in ListedState if states[state]},
        {kind: files for kind, files in count_faults(catalog, path).items() if files},
        is_offline=any(state == OFFLINE for _, state, _ in of_paths),
        has_invalid_package=any(state == INVALID_PACKAGE for _, state, _ in of_paths),
    )


def _without_stubs(listing: Listing, path: bytes, overdue: int, recent: int) -> tuple[int, int]:
    if not listing.has_stubs:
        return overdue, recent
    stubs = count_checked_stubs(listing.catalog, path, listing.stale, listing.future)
    return overdue - stubs[0], recent - stubs[1]
