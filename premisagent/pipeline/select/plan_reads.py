"""Decide whether a file has to be read, and what a worker is to find out about it."""

import pickle
from dataclasses import dataclass

from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.corrupt_or_changed import standing_damage
from premisagent.model.facts import Job, Prepare, Stat, identity_in
from premisagent.model.lifecycle import Approval
from premisagent.model.record import Record
from premisagent.model.states import DAMAGE, INCOMPLETE, State
from premisagent.pipeline.build_record_in_worker import DescribeNewFile
from premisagent.pipeline.requirements import Checks, Requirements
from premisagent.pipeline.select.inspection_request import Inspect
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.forgotten_files import ForgottenFiles
from premisagent.store.records.lookup import Lookup, look_up
from premisagent.store.scratch.move_evidence import MoveEvidence
from premisagent.store.scratch.worklist import Sighting


@dataclass
class ReadPlanner:
    collection: Collection
    catalog: Catalog
    evidence: MoveEvidence
    wanted: Requirements
    checks: Checks | None
    on_change: Approval | None
    inspect: Inspect | None
    may_prepare: bool
    """The command has no step of its own for a new file's record."""
    dry_run: bool

    def __post_init__(self) -> None:
        self._for_new_files: bytes | None = None
        self._forgotten = ForgottenFiles(self.catalog)
        self._key_algorithms: set[Algorithm] = set()
        self.describes = self.wanted.describes

    def begin(self, *, in_worker: bool) -> None:
        """Call this after each walk, which may have put records back into the catalog."""
        self._key_algorithms = self.catalog.key_algorithms()
        self._for_new_files = None
        if in_worker and self.may_prepare and self.describes and not self.dry_run:
            describe = DescribeNewFile(self.collection, self.wanted.fingerprint)
            self._for_new_files = pickle.dumps(describe)

    def must_read(self, lookup: Lookup, record: Record, stat: Stat, sighting: Sighting) -> bool:
        entry = lookup.entry
        if entry is None or entry.stamp != stat.stamp or (self.checks and sighting.expects_read):
            return True
        if entry.state in (*INCOMPLETE, State.MISSING) or entry.iri != record.file.iri:
            return True
        if self.checks and not record.file.algorithms.issuperset(self.checks.also):
            return True
        if lookup.fault or lookup.supplied or lookup.to_quarantine is not None:
            return not lookup.fault
        damage = standing_damage(record.file).state
        if entry.state != damage and not (damage is State.OK and entry.failed_signature):
            return True
        if damage in DAMAGE:
            return self.on_change is not None and self.on_change.covers(damage)
        calculated = {fixity.algorithm for fixity in record.file.fixities if not fixity.source}
        complete = calculated.issuperset(self.collection.settings.algorithms)
        return self.describes and (not complete or self.wanted.wants_examining(entry, record))

    def worth_reading(self, lookup: Lookup, stat: Stat) -> bool:
        """Tell whether to read a file that has no record."""
        if self.describes and (lookup.supplied or not (self.dry_run or lookup.fault)):
            return True
        if lookup.record and lookup.record.file.size == stat.size:  # it was forgotten, and is back
            return True
        if self._forgotten.like(lookup.path, stat.stamp) or self._was_out_of_view(stat):
            return True
        return self.evidence.has_departures and self.evidence.may_be_departure(stat.stamp)

    def _was_out_of_view(self, stat: Stat) -> bool:
        """Tell whether a row has this file. If excluded or out of scope, the walk saw no gap."""
        identity, known = identity_in(stat.stamp), self.catalog.with_inode(str(stat.inode))
        return any(identity_in(entry.stamp or "") == identity for entry in known)

    def job(self, lookup: Lookup, stat: Stat, *, in_full: bool) -> Job:
        settings, entry = self.collection.settings, lookup.entry
        record = lookup.current or lookup.carried_record
        if record is None and not in_full:
            record = self._renamed(stat)
        prepare = None
        is_known = record or entry or lookup.sidecar or lookup.supplied or lookup.fault
        if self._for_new_files and not is_known:
            prepare = Prepare(self._for_new_files, lookup.sidecar_in_mirror)
        expected = frozenset((each.algorithm, each.value) for each in lookup.supplied)
        algorithms = {algorithm for algorithm, _ in expected}
        for known in filter(None, (record, lookup.carried_record)):
            algorithms |= known.file.algorithms
        if self.describes or not lookup.current:
            algorithms.update(settings.algorithms)
        if self.checks:
            algorithms.update(self.checks.also)
        if not lookup.current or (entry and entry.stamp != stat.stamp):
            algorithms |= self._key_algorithms  # it may be another recorded file
        engines = self.collection.engines
        if self.dry_run or not (self.describes or self.on_change or in_full):
            engines = ()
        unknown = record is None or in_full or self.wanted.wants_examining(entry, record)
        may_be_new = bool(engines and (self.on_change or not lookup.current))
        return Job(
            self.collection.root,
            lookup.path,
            stat.size,
            ranked(algorithms),
            expected | record.file.digests if record else expected,
            engines_if_same=engines if unknown else (),
            engines_if_different=engines if self.on_change or not lookup.current else (),
            extras=settings.extras,
            uncached=self.checks is not None,
            inspect=self.inspect.request(record, may_be_new=may_be_new) if self.inspect else None,
            prepare=prepare,
            stamp=stat.stamp,
        )

    def _renamed(self, stat: Stat) -> Record | None:
        """Guess the record of a renamed file, to spare identifying it. Its bytes still decide."""
        if not self.evidence.has_departures:
            return None
        path = self.evidence.departure_like(stat.stamp)
        try:
            return look_up(self.collection, self.catalog, path).current if path else None
        except OSError:
            return None
