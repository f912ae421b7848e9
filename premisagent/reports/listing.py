"""List files with their states. A file is `ok` only on the evidence that the verdict asks for."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from premisagent.model import paths
from premisagent.model.file_filter import FileFilter, ListedState, ListedVerdict
from premisagent.model.inspection import Fault
from premisagent.model.quantities import duration_in_words
from premisagent.model.states import DAMAGE, State
from premisagent.model.times import CLOCK_SLACK
from premisagent.reports.verdict import Verdict
from premisagent.store.catalog import path_problems, unread_stubs
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.catalog.path_problems import INVALID_PACKAGE, OFFLINE
from premisagent.store.queries import search


@dataclass(frozen=True, slots=True)
class ListedFile:
    path: bytes
    state: ListedState
    detail: str
    entry: Entry | None = None
    """None for a file without a record, and for a folder that has a problem."""

    @property
    def position(self) -> search.Position:
        return paths.split(self.path)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """A file that is gone has none."""
        is_gone = self.state in (ListedState.MISSING, ListedState.FORGOTTEN)
        return () if is_gone or not self.entry else self.entry.faults

    @property
    def validity(self) -> str:
        """What is known of the bytes that are there: the gravest fault, or else any verdict."""
        return self.faults[0].kind if self.faults else self.inspected_as

    @property
    def inspected_as(self) -> str:
        """The verdict of `inspect`, unless the file is gone, or it passed and has changed since."""
        found = self.entry.validity if self.entry else ""
        is_as_recorded = self.state not in (*DAMAGE, ListedState.MISSING, ListedState.FORGOTTEN)
        return found if is_as_recorded or any(each.kind == found for each in self.faults) else ""

    def has_verdict(self, verdict: ListedVerdict) -> bool:
        if verdict is ListedVerdict.UNINSPECTED:
            return self.entry is not None and not self.entry.validity
        return verdict in (self.inspected_as, *(fault.kind for fault in self.faults))

    @property
    def checked_at(self) -> float | None:
        """When it was last read, if that says anything of the file that is there now."""
        is_void = self.state is ListedState.UNCHECKED
        return None if is_void or not self.entry else self.entry.checked_at


class Listing:
    """The files at or below the path of a verdict, in the view that the verdict has frozen."""

    def __init__(self, catalog: Catalog, scope: bytes, verdict: Verdict) -> None:
        self.catalog, self.scope, self.verdict = catalog, scope, verdict
        self.stale, self.future = verdict.now - verdict.stale_after, verdict.now + CLOCK_SLACK
        above = path_problems.above(catalog, scope)
        self.path_problems = [
            *(each for each in above if each[1] in (OFFLINE, INVALID_PACKAGE, State.UNREADABLE)),
            *path_problems.at_or_below(catalog, scope),
        ]
        self.blocked = {p: (s, why) for p, s, why in self.path_problems if s != INVALID_PACKAGE}
        self.has_stubs = unread_stubs.has_left_offline(catalog)
        self.blocker_of = lru_cache(maxsize=256)(self._blocker_of)

    def _blocker_of(self, folder: bytes) -> bytes | None:
        """Return the folder, at or above this one, that runs could not get into."""
        steps = paths.descent(folder) if self.blocked else ()
        return next((step for step in steps if step in self.blocked), None)

    def files(
        self,
        wanted: FileFilter,
        after: search.Position = search.START,
        *,
        with_subfolders: bool = True,
    ) -> Iterator[ListedFile]:
        """Yield them in order of folder and name."""
        rows = search.candidates(
            self.catalog, self.scope, wanted, self._limits(), after, with_subfolders=with_subfolders
        )
        others = (
            each
            for each in self._without_rows(wanted, after)
            if with_subfolders or each.position[0] == self.scope
        )
        found = heapq.merge(map(self.of_entry, rows), others, key=lambda each: each.position)
        return (
            each
            for each in found
            if wanted.takes_state(each.state)
            and (not wanted.verdicts or any(map(each.has_verdict, wanted.verdicts)))
        )

    def of_entry(self, entry: Entry) -> ListedFile:
        return ListedFile(entry.path, *self._state_of(entry), entry)

    def _state_of(self, entry: Entry) -> tuple[ListedState, str]:
        if entry.state != State.OK:
            return ListedState(entry.state), entry.detail
        if own := self.blocked.get(entry.path):
            return ListedState.UNCHECKED if own[0] == OFFLINE else ListedState(own[0]), own[1]
        if entry.excluded:
            return ListedState.EXCLUDED, "patterns keep it from being checked"
        if why := self._why_no_check_counts(entry):
            return ListedState.UNCHECKED, why
        if (entry.checked_at or 0) < self.stale:
            limit = duration_in_words(self.verdict.stale_after)
            return ListedState.OVERDUE, f"unchecked for over {limit}"
        return ListedState.OK, ""

    def _why_no_check_counts(self, entry: Entry) -> str:
        if (blocker := self.blocker_of(entry.folder)) is not None:
            where = paths.as_text(blocker) or "the collection"
            return f"{where} was {self.blocked[blocker][0]} at the last run"
        if entry.checked_at is None:
            return "it has never been checked as now stored"
        if not self.verdict.checked_here:
            return "the checks are not known to be those of the files that are here now"
        if entry.checked_at > self.future:
            return "its last check is dated in the future"
        left = self.has_stubs and unread_stubs.when_left_offline(self.catalog, entry.path)
        return "it was offline, and left unread" if left and entry.checked_at < left else ""

    def _limits(self) -> search.CheckLimits:
        def may_count(folder: bytes) -> bool:
            return self.verdict.checked_here and self.blocker_of(folder) is None

        holders = {paths.split(path)[0] for path in self.blocked}
        return search.CheckLimits(
            self.stale,
            self.future,
            may_count if self.blocked or not self.verdict.checked_here else None,
            holders.__contains__ if holders else None,
        )

    def _without_rows(self, wanted: FileFilter, after: search.Position) -> Iterator[ListedFile]:
        """Yield the files and folders that runs could not describe, or have only come across."""
        if wanted.puids or wanted.verdicts or wanted.digests:
            return
        problems = (
            ListedFile(path, ListedState(state), why)
            for path, (state, why) in sorted(self.blocked.items(), key=lambda p: paths.split(p[0]))
            if state != OFFLINE
            and paths.relative(path, self.scope) is not None
            and (after == search.START or paths.split(path) > after)
            and not ((entry := self.catalog.entry(path)) and not entry.forgotten)
        )
        seen = search.without_a_row(self.catalog, self.scope, after)
        unrecorded = (
            ListedFile(paths.join(*each), ListedState.UNRECORDED, "it has no record yet")
            for each in (seen if wanted.takes_state(ListedState.UNRECORDED) else ())
        )
        for each in heapq.merge(problems, unrecorded, key=lambda each: each.position):
            if not wanted.names or any(name.matches_file(each.path) for name in wanted.names):
                yield each
