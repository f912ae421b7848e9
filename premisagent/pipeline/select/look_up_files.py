"""Look up each sighted file, and send it to be read or past the reading."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from premisagent.model import paths
from premisagent.model.facts import Access, Job, Kind, Stat, Unread, stamp_parts
from premisagent.model.states import State
from premisagent.pipeline import build_record_in_worker
from premisagent.pipeline.decide.build_change import failed_lookup
from premisagent.pipeline.progress_and_stop import Gate
from premisagent.pipeline.quick_check import QuickChecks
from premisagent.pipeline.select.bag_claims import BagClaims
from premisagent.pipeline.select.estimate_downloads import estimate
from premisagent.pipeline.select.plan_reads import ReadPlanner
from premisagent.pipeline.select.read_order_and_limits import Budget
from premisagent.pipeline.stage_values import (
    Examined,
    NotReached,
    Outcome,
    PathProblem,
    QuickCheck,
    Reading,
    Report,
    Unchanged,
    UnreadStub,
    Unsettled,
)
from premisagent.storage.concurrent_io import InFlight, in_turns
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place, Sidecar, read_sidecar
from premisagent.store.records.lookup import Lookup, look_up, with_sidecar_beside
from premisagent.store.scratch.worklist import Sighting

Selected = Reading | Examined | Unchanged | Unsettled | Outcome
_MIXED_AT_ONCE = 4096
_UNKNOWN = Access(0, -1, -1)
_OBJECT = Access(0o600, -1, -1, b"")


class _Seen(NamedTuple):
    """What the storage has for a sighting now."""

    stat: Stat | None
    sidecars: dict[Place, Sidecar | None]

    def read(self, place: Place) -> Sidecar | None:
        return self.sidecars[place] if place in self.sidecars else read_sidecar(place)


@dataclass
class Selector:
    collection: Collection
    catalog: Catalog
    planner: ReadPlanner
    quick: QuickChecks
    in_flight: InFlight
    claims: BagClaims
    after_lookup: Sequence[Callable[[Lookup], Lookup]]
    budget: Budget
    gate: Gate
    skip_offline: bool
    dry_run: bool
    in_full: Container[bytes]
    on_unrecorded: Callable[[bytes], Outcome]
    on_unexpected_read: Callable[[int], None]

    def __post_init__(self) -> None:
        self._can = can = self.collection.capabilities
        self._only_estimates = self.dry_run and can.is_metered
        wants_fresh_stat = self.gate.needs_fresh_stat or self.skip_offline
        self._needs_fresh_stat = wants_fresh_stat and not can.listing_has_stats
        self._is_many = False
        self.taken: dict[bytes, Sighting] = {}
        """The sightings that it has been given, and has yet to pass on."""

    def __call__(self, sightings: Iterator[Sighting], count: int) -> Iterator[Selected]:
        self._is_many = count >= build_record_in_worker.WORTH_IT
        self.planner.begin(in_worker=self._is_many)
        if self.in_flight.width == 1 or self._only_estimates:
            return (self._select(each, None) for each in sightings)
        return self._across_folders(sightings)

    def _across_folders(self, sightings: Iterator[Sighting]) -> Iterator[Selected]:
        """Go through several folders side by side, and look ahead, for slow storage."""
        while some := list(islice(sightings, _MIXED_AT_ONCE)):
            self.taken = {each.path: each for each in some}
            by_folder: dict[bytes, list[Sighting]] = defaultdict(list)
            # Only what the budget has room for may change places, or the oldest could be left out.
            some = list(self.taken.values())
            within = self.budget.room_for(each.size * each.will_be_read for each in some)
            for each in some[:within]:  # only a real folder can be busy
                by_folder[paths.split(each.path)[0] if self._can.has_folders else b""].append(each)
            mixed = [*in_turns(by_folder.values()), *some[within:]]
            unusual = [each for each in mixed[:within] if not self._is_usual(each)]
            ahead = self.in_flight.map(self._see, unusual)
            is_unusual = {each.path for each in unusual}
            for each in mixed:
                selected = self._select(each, next(ahead) if each.path in is_unusual else None)
                del self.taken[each.path]
                yield selected

    def _is_usual(self, sighting: Sighting) -> bool:
        """Tell whether what the walk saw is likely to be all that there is to know."""
        if self._needs_fresh_stat or not sighting.stamp or sighting.path in self.in_full:
            return False
        if sighting.sidecar_stamp is None:
            return not (self._can.is_metered and sighting.stamp_beside and sighting.will_be_read)
        return self.quick.may_plan(sighting)

    def _see(self, sighting: Sighting) -> _Seen | OSError:
        place = self.collection.place(sighting.path, sighting.sidecar_in_mirror)
        try:
            stat = self._fresh_stat(sighting)
            if sighting.expects_read and self._leaves(stat):
                return _Seen(stat, {})
            sidecars = {place: read_sidecar(place)}
            if self._can.is_metered and sighting.stamp_beside:
                beside = Place(self.collection.root, sighting.path_beside)
                sidecars[beside] = read_sidecar(beside)
            return _Seen(stat, sidecars)
        except OSError as error:
            return error

    def _fresh_stat(self, sighting: Sighting) -> Stat | None:
        """Return a file's stat, from the listing if that has said all that a request would."""
        if self._can.listing_has_stats and sighting.stamp:
            return Stat(Kind.FILE, *stamp_parts(sighting.stamp), _OBJECT, sighting.is_archived)
        return self.collection.storage.stat(sighting.path)

    def _leaves(self, stat: Stat | None) -> bool:
        leaves_stubs = self.skip_offline or not self._can.recalls_stubs
        return leaves_stubs and stat is not None and stat.is_stub

    def _select(self, sighting: Sighting, seen: _Seen | OSError | None) -> Selected:
        path = sighting.path
        if sighting.expects_read and sighting.is_archived:
            return UnreadStub(path)
        if sighting.expects_read and self.budget.refuses(sighting.size):
            return NotReached(path, sighting.size, sighting.stamp)
        if sighting.expects_read and self._only_estimates:
            return self._estimate(sighting)
        return self._look_into(sighting, seen)

    def _estimate(self, sighting: Sighting) -> Outcome:
        self.budget.spend(sighting.size)
        storage, describes = self.collection.storage, self.planner.describes
        return estimate(storage, self.catalog, sighting, describes=describes)

    def _look_into(self, sighting: Sighting, seen: _Seen | OSError | None) -> Selected:
        path = sighting.path
        try:
            if isinstance(seen, OSError):
                raise seen
            # Before the lookup, since its sidecar may be on tape too.
            to_read = self.skip_offline and sighting.expects_read
            if to_read and self._leaves(seen.stat if seen else self._stat(sighting)):
                return UnreadStub(path)
            if path not in self.in_full and (
                quick := self.quick.plan(sighting, in_worker=self._is_many)
            ):
                stat = seen.stat if seen else self._stat(sighting)
                if stat and stat.stamp == sighting.stamp:
                    return Unsettled(path) if self.gate.holds(path, stat) else self._read(*quick)
            stat, lookup = self._look_up(sighting, seen)
        except OSError as error:
            return failed_lookup(self.catalog, path, error)
        if not self._only_estimates and (supplied := self.claims.of(lookup, sighting.package)):
            lookup = replace(lookup, supplied=(*lookup.supplied, *supplied))
        for step in self.after_lookup:
            lookup = step(lookup)
        if stat is None or not stat.is_file:
            return Examined(lookup, Unread(State.MISSING, ""))
        return self._select_file(sighting, lookup, stat)

    def _stat(self, sighting: Sighting) -> Stat | None:
        """Return a stat that will do for a file whose reader is going to take it anew."""
        if self._needs_fresh_stat or self._can.listing_has_stats:
            return self._fresh_stat(sighting)
        return Stat(Kind.FILE, *stamp_parts(sighting.stamp), _UNKNOWN)

    def _look_up(self, sighting: Sighting, seen: _Seen | None) -> tuple[Stat | None, Lookup]:
        collection, path, in_mirror = self.collection, sighting.path, sighting.sidecar_in_mirror
        read = seen.read if seen else read_sidecar
        looks_new = seen is None and self._is_usual(sighting) and sighting.sidecar_stamp is None
        if looks_new and not self.catalog.entry(path):
            # If a sidecar has turned up since the walk, the commit notices.
            stat = self._stat(sighting)
            lookup = Lookup(path, in_mirror, collection.place(path, in_mirror))
        else:
            stat = seen.stat if seen else self._fresh_stat(sighting)
            lookup = look_up(collection, self.catalog, path, in_mirror, read)
        if sighting.stamp_beside:
            place = Place(collection.root, sighting.path_beside)
            lookup = with_sidecar_beside(collection, lookup, place, read)
        return stat, lookup

    def _select_file(self, sighting: Sighting, lookup: Lookup, stat: Stat) -> Selected:
        planner, record = self.planner, lookup.current
        if record and not planner.must_read(lookup, record, stat, sighting):
            return Unchanged(lookup, record, stat.access)
        if self._leaves(stat) and (
            record or planner.describes or planner.worth_reading(lookup, stat)
        ):
            return UnreadStub(lookup.path)
        if self.gate.holds(lookup.path, stat):
            return Unsettled(lookup.path)
        if record or lookup.carried_record or planner.worth_reading(lookup, stat):
            if not sighting.expects_read:
                if record is None and self.budget.refuses(stat.size):
                    return NotReached(lookup.path, stat.size, stat.stamp)
                self.on_unexpected_read(stat.size)
            if self._only_estimates:
                return self._estimate(sighting)
            job = planner.job(lookup, stat, in_full=lookup.path in self.in_full)
            return self._read(lookup, job)
        if lookup.fault:
            return PathProblem(lookup.path, State.BAD_RECORD, lookup.complaint)
        if planner.describes:  # in a dry run
            return Report(lookup.path, State.NEW)
        return self.on_unrecorded(lookup.path)

    def _read(self, known: Lookup | QuickCheck, job: Job) -> Reading:
        return Reading(known, job, self.budget.spend(job.size))
