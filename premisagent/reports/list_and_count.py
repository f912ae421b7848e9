"""The standing of the files at or below a path: of each, as a list, and counted.

Every view asks this, so a count is always the length of its list.
"""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter

from premisagent.model import paths
from premisagent.model.errors import CatalogDamagedError
from premisagent.model.file_filter import FileFilter
from premisagent.model.inspection import Fault, FaultKind, Validity
from premisagent.model.inspection_events import Conclusion, apart_from_viruses
from premisagent.model.notes import cause_of
from premisagent.model.problems.causes import Cause
from premisagent.model.quantities import duration_in_words
from premisagent.model.standing import (
    ANY_CHECK,
    CheckLimits,
    Evidence,
    ListedState,
    Standing,
    standing_of,
)
from premisagent.model.states import PROBLEMS, State
from premisagent.store.catalog import path_problems, unread_stubs
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE, PathProblem
from premisagent.store.queries import browse, search
from premisagent.store.queries.count_rows import Amount, Amounts, count_rows, infected_rows

_WHY_UNCHECKED = {
    Cause.STUB_UNREAD: "it was offline, and left unread",
    Cause.NEVER_CHECKED: "it has never been checked as now stored",
    Cause.CHECKED_IN_FUTURE: "its last check is dated in the future",
}
_SEEN = {
    Evidence(ListedState.UNRECORDED, has_record=False): "it has no record yet",
    Evidence(
        ListedState.UNRECORDED, has_record=False, is_unread_stub=True
    ): "it was offline, and left without a record",
}
_NOT_OF_THESE = "the checks are not known to be those of the files that are here now"


@dataclass(frozen=True, slots=True)
class ListedFile:
    path: bytes
    standing: Standing
    detail: str
    """Why its fixity is as it is."""
    entry: Entry | None = None
    """None for a file without a record, and for a folder that has a problem."""
    invalid_too: Conclusion | None = None
    """Why an infected file is also invalid."""

    @property
    def state(self) -> ListedState:
        return self.standing.fixity

    @property
    def cause(self) -> str:
        """The cause of its problem, which may be narrower than its state; or else that state."""
        return cause_of(self.state, self.detail) if self.state.value in PROBLEMS else self.state

    @property
    def position(self) -> search.Position:
        return paths.split(self.path)

    @property
    def faults(self) -> tuple[Fault, ...]:
        also = self.invalid_too.detail if self.invalid_too else ""
        return self.entry.faults(self.standing, also) if self.entry else ()

    @property
    def verdict(self) -> tuple[str, str]:
        """The word of `inspect` that holds for it, and why; nothing if none does."""
        found: str | None = self.standing.viruses or self.standing.validity
        if found == FaultKind.CUT_SHORT and self.entry and self.entry.validity:
            return self.entry.validity, self.entry.validity_detail  # no validator could judge it
        if not (self.entry and str(found) in tuple(Validity)):
            return "", ""
        return str(found), self.faults[0].detail if self.faults else self.entry.validity_detail

    @property
    def checked_at(self) -> float | None:
        """When it was last read, if that says anything of the file that is there now."""
        is_void = self.state is ListedState.UNCHECKED
        return None if is_void or not self.entry else self.entry.checked_at


class Counts(dict[Standing, Amount]):
    """How many files have each standing. Forgotten ones are left out."""

    closed_folders = 0
    """Those that are counted as `unreadable`, besides the files in them."""

    def of(self, **respects: object) -> int:
        """Return how many have these values, such as `fixity=ListedState.OK`."""
        wanted = respects.items()
        return sum(n.files for s, n in self.items() if all(getattr(s, k) == v for k, v in wanted))

    @property
    def files_by_state(self) -> dict[ListedState, int]:
        """The gravest first, and without folders or the states that no file is in."""
        counts = {state: self.of(fixity=state) for state in ListedState}
        counts[ListedState.UNREADABLE] -= self.closed_folders
        return {state: files for state, files in counts.items() if files}

    @property
    def faults(self) -> dict[FaultKind, int]:
        return {kind: self.of(validity=kind) + self.of(viruses=kind) for kind in FaultKind}

    @property
    def size(self) -> int:
        return sum(each.size for each in self.values())


class Standings:
    """It freezes the catalog's view."""

    def __init__(self, catalog: Catalog, scope: bytes, limits: CheckLimits = ANY_CHECK) -> None:
        catalog.freeze()
        self.catalog, self.scope, self.limits = catalog, scope, limits
        above = path_problems.above(catalog, scope)
        self.path_problems = [
            *(each for each in above if each[1] in (OFFLINE, INVALID_PACKAGE, State.UNREADABLE)),
            *path_problems.at_or_below(catalog, scope),
        ]
        """A narrower path does not hide a folder above it that is offline, closed or invalid."""
        self._blocked = {p: (s, why) for p, s, why in self.path_problems if s != INVALID_PACKAGE}
        self._has_stubs = unread_stubs.has_unread_stubs(catalog)
        self._blocker_of = lru_cache(maxsize=256)(self._first_blocked)
        self._validations: dict[int | None, Conclusion | None] = {}

    def of(self, entry: Entry) -> ListedFile:
        standing = standing_of(self._evidence(entry), self.limits)
        detail = self._detail(entry, standing)
        return ListedFile(entry.path, standing, detail, entry, self._invalid_too(entry))

    def files(
        self,
        wanted: FileFilter,
        after: search.Position = search.START,
        *,
        with_subfolders: bool = True,
    ) -> Iterator[ListedFile]:
        """Yield them in order of folder and name."""
        kinds = self._kinds(wanted) if wanted.states or wanted.verdicts else None
        rows = search.candidates(
            self.catalog, self.scope, wanted, kinds, after, with_subfolders=with_subfolders
        )
        others = (
            each
            for each in self._without_rows(wanted, after)
            if with_subfolders or each.position[0] == self.scope
        )
        recorded = map(self.of, rows if kinds is None or kinds.evidence else ())
        found = heapq.merge(recorded, others, key=lambda each: each.position)
        return (each for each in found if wanted.takes(each.standing))

    def count(self, path: bytes) -> Counts:
        """Count what `files` would list at or below a path in the scope."""
        counts = Counts()
        amounts = self._all if path == self.scope else self.amounts(path, self.limits)
        for evidence, (files, size) in amounts.items():
            standing = standing_of(evidence, self.limits)
            if standing.fixity is not ListedState.FORGOTTEN:
                was = counts.get(standing, Amount())
                counts[standing] = Amount(was.files + files, was.size + size)
        counts.closed_folders = sum(
            state == State.UNREADABLE and self.is_folder(at)
            for at, state, _ in self._problems_without_rows(path)
        )
        return counts

    def amounts(self, path: bytes, limits: CheckLimits) -> Amounts:
        """Count by evidence, with limits that may tell further times apart."""
        amounts = count_rows(self.catalog, path, limits)
        for at in self._blocked_around(path):
            entry = self.catalog.entry(at)
            if self._blocker_of(at) == at and self.catalog.has_folder(at):
                behind = count_rows(self.catalog, max(at, path, key=len), limits)
                for evidence, amount in behind.items():
                    amounts.move(evidence, evidence._replace(is_out_of_reach=True), *amount)
            if entry and len(at) >= len(path):
                own = self._evidence(entry, limits)._replace(is_invalid_too=False)
                amounts.move(own._replace(path_problem=""), own, 1, entry.size or 0)
        for entry in filter(self._invalid_too, infected_rows(self.catalog, path)):
            own = self._evidence(entry, limits)
            amounts.move(own._replace(is_invalid_too=False), own, 1, entry.size or 0)
        for _, state, _ in self._problems_without_rows(path):
            amounts.add(Evidence(state, has_record=False), 1)
        for each in _SEEN:
            amounts.add(
                each, search.count_without_a_row(self.catalog, path, stubs=each.is_unread_stub)
            )
        return amounts

    def is_folder(self, path: bytes) -> bool:
        return not path or browse.has_folder(self.catalog, path)

    @cached_property
    def _all(self) -> Amounts:
        return self.amounts(self.scope, self.limits)

    def _evidence(self, entry: Entry, limits: CheckLimits | None = None) -> Evidence:
        evidence = entry.evidence(limits or self.limits)
        if self._invalid_too(entry):
            evidence = evidence._replace(is_invalid_too=True)
        if not (self._has_stubs or self._blocked):
            return evidence
        left = self._has_stubs and unread_stubs.when_left_unread(self.catalog, entry.path)
        own = self._blocked.get(entry.path, ("", ""))[0]
        return evidence._replace(
            is_unread_stub=bool(left and (entry.checked_at or 0) < left),
            is_out_of_reach=self._blocker_of_file(entry) is not None,
            path_problem="" if own == OFFLINE else own,
        )

    def _invalid_too(self, entry: Entry) -> Conclusion | None:
        """Return why an infected file is invalid, which only its record says."""
        if not entry.is_infected:
            return None
        if entry.id not in self._validations:
            with suppress(CatalogDamagedError):  # it is infected all the same
                record = self.catalog.record(entry)
                self._validations[entry.id] = apart_from_viruses(record.file)
        found = self._validations.get(entry.id)
        return found if found and found.validity is Validity.INVALID else None

    def _detail(self, entry: Entry, standing: Standing) -> str:
        if standing.fixity is ListedState.OK or entry.state != State.OK:
            return entry.detail
        if standing.unchecked_because is Cause.OFFLINE:
            blocker = self._blocker_of_file(entry) or b""
            where = paths.as_text(blocker) or "the collection"
            return f"{where} was {self._blocked[blocker][0]} at the last run"
        if standing.unchecked_because:
            return _WHY_UNCHECKED.get(standing.unchecked_because, _NOT_OF_THESE)
        if standing.fixity is ListedState.OVERDUE:
            return f"unchecked for over {duration_in_words(self.limits.stale_after)}"
        if standing.fixity is ListedState.EXCLUDED:
            return "patterns keep it from being checked"
        return self._blocked[entry.path][1]

    def _first_blocked(self, folder: bytes) -> bytes | None:
        """Return the folder, at or above this one, that runs could not get into."""
        steps = paths.descent(folder) if self._blocked else ()
        return next((step for step in steps if step in self._blocked), None)

    def _blocker_of_file(self, entry: Entry) -> bytes | None:
        """The same for a file, whose own path a folder may have taken."""
        is_taken = entry.path in self._blocked and self.catalog.has_folder(entry.path)
        return self._blocker_of(entry.path if is_taken else entry.folder)

    def _blocked_around(self, path: bytes) -> list[bytes]:
        """Return the paths with a problem that are above, at or below a path."""
        if path == self.scope or not self._blocked:
            return list(self._blocked)
        below = (each[0] for each in path_problems.at_or_below(self.catalog, path))
        return [at for at in dict.fromkeys((*paths.descent(path), *below)) if at in self._blocked]

    def _problems_without_rows(self, path: bytes) -> Iterator[PathProblem]:
        for at in self._blocked_around(path):
            state, why = self._blocked[at]
            entry = self.catalog.entry(at)
            if state != OFFLINE and (not entry or entry.forgotten or len(at) < len(path)):
                yield at, state, why

    def _kinds(self, wanted: FileFilter) -> search.Kinds:
        present = (each for each in self._all if each.has_record)
        return search.Kinds(
            [each for each in present if wanted.takes(standing_of(each, self.limits))],
            self.limits,
            (lambda folder: self._blocker_of(folder) is not None) if self._blocked else None,
            {paths.split(path)[0] for path in self._blocked}.__contains__,
        )

    def _without_rows(self, wanted: FileFilter, after: search.Position) -> Iterator[ListedFile]:
        """Yield the files and folders that runs could not describe, or have only come across."""
        if wanted.puids or wanted.verdicts or wanted.digests:
            return
        problems = (
            ListedFile(path, Standing(ListedState(state)), why)
            for path, state, why in self._problems_without_rows(self.scope)
            if after == search.START or paths.split(path) > after
        )

        def seen(evidence: Evidence) -> Iterator[ListedFile]:
            standing, stubs = standing_of(evidence, self.limits), evidence.is_unread_stub
            if wanted.takes(standing):
                for at in search.without_a_row(self.catalog, self.scope, after, stubs=stubs):
                    yield ListedFile(paths.join(*at), standing, _SEEN[evidence])

        position = attrgetter("position")
        for each in heapq.merge(sorted(problems, key=position), *map(seen, _SEEN), key=position):
            if not wanted.names or any(name.matches_file(each.path) for name in wanted.names):
                yield each
