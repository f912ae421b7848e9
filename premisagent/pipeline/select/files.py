"""Look up each sighted file, and send it to be read or past the reading."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace

from premisagent.model.facts import Job, Stat, Unread
from premisagent.model.states import State
from premisagent.pipeline.control import Gate
from premisagent.pipeline.decide.changes import failed_lookup
from premisagent.pipeline.quick_check import QuickChecks
from premisagent.pipeline.select.bag_claims import BagClaims
from premisagent.pipeline.select.limits import Budget, Limits
from premisagent.pipeline.select.plan_reads import ReadPlanner
from premisagent.pipeline.values import (
    Examined,
    NotReached,
    Outcome,
    PathProblem,
    Reading,
    Report,
    Unchanged,
    Unsettled,
)
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry
from premisagent.store.lookup import Lookup, look_up, with_sidecar_beside
from premisagent.store.worklist import Sighting

Selected = Reading | Examined | Unchanged | Unsettled | Outcome


class Selector:
    def __init__(
        self,
        collection: Collection,
        catalog: Catalog,
        planner: ReadPlanner,
        quick: QuickChecks,
        *,
        claims: BagClaims,
        after_lookup: Sequence[Callable[[Lookup], Lookup]],
        limits: Limits,
        gate: Gate,
        in_full: Container[bytes],
        on_unrecorded: Callable[[bytes], Outcome],
        on_unexpected_read: Callable[[int], None],
    ) -> None:
        self._collection, self._catalog = collection, catalog
        self._planner, self._quick = planner, quick
        self._claims, self._after_lookup = claims, after_lookup
        self._budget, self._gate, self._in_full = Budget(limits), gate, in_full
        self._on_unrecorded, self._on_unexpected_read = on_unrecorded, on_unexpected_read

    def __call__(self, sightings: Iterable[Sighting]) -> Iterator[Selected]:
        self._planner.begin()
        return map(self._select, sightings)

    def _select(self, sighting: Sighting) -> Selected:
        path = sighting.path
        if sighting.expects_read and self._budget.refuses(sighting.size):
            return NotReached(path, sighting.size, sighting.stamp)
        try:
            stat = self._collection.storage.stat(path)
            if stat and path not in self._in_full and (quick := self._quick.plan(sighting, stat)):
                return Unsettled(path) if self._gate.holds(path, stat) else self._read(*quick)
            lookup = look_up(self._collection, self._catalog, path, sighting.sidecar_in_mirror)
            if sighting.has_sidecar_beside:
                lookup = with_sidecar_beside(self._collection, lookup)
        except OSError as error:
            return failed_lookup(self._catalog, path, error)
        if supplied := self._claims.of(lookup, sighting.package):
            lookup = replace(lookup, supplied=supplied)
        for step in self._after_lookup:
            lookup = step(lookup)
        if stat is None or not stat.is_file:
            return Examined(lookup, Unread(State.MISSING, ""))
        return self._select_file(sighting, lookup, stat)

    def _select_file(self, sighting: Sighting, lookup: Lookup, stat: Stat) -> Selected:
        planner, record = self._planner, lookup.current
        if record and not planner.must_read(lookup, record, stat, sighting):
            return Unchanged(lookup, record, stat.access)
        if self._gate.holds(lookup.path, stat):
            return Unsettled(lookup.path)
        if record or lookup.carried_record or planner.worth_reading(lookup, stat):
            if not sighting.expects_read:
                if record is None and self._budget.refuses(stat.size):
                    return NotReached(lookup.path, stat.size, stat.stamp)
                self._on_unexpected_read(stat.size)
            job = planner.job(lookup, stat, in_full=lookup.path in self._in_full)
            return self._read(lookup, job)
        if lookup.fault:
            return PathProblem(lookup.path, State.BAD_RECORD, lookup.complaint_without_copy)
        if planner.describes:  # in a dry run
            return Report(lookup.path, State.NEW)
        return self._on_unrecorded(lookup.path)

    def _read(self, known: Lookup | Entry, job: Job) -> Reading:
        return Reading(known, job, self._budget.spend(job.size))
