"""Check a file that is expected to be fine, without parsing its record.

This stores what the usual path would, and leaves all that is out of the ordinary to it.
"""

import pickle
from collections.abc import Iterable, Iterator
from functools import cached_property

from premisagent.model.algorithms import ranked
from premisagent.model.facts import Facts, Job, Prepare
from premisagent.model.states import State
from premisagent.model.times import SECOND
from premisagent.pipeline.build_record_in_worker import AddedCheck, AddGoodCheck
from premisagent.pipeline.decide.build_change import failed_lookup
from premisagent.pipeline.requirements import Checks, Requirements
from premisagent.pipeline.stage_values import (
    CheckToAdd,
    Examined,
    LookAgain,
    Outcome,
    QuickCheck,
    QuicklyChecked,
    Report,
    Unchanged,
    Unsettled,
    Update,
)
from premisagent.store.catalog import later_checks
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import read_sidecar
from premisagent.store.records.change_set import Change
from premisagent.store.records.lookup import look_up
from premisagent.store.scratch.worklist import Sighting

ToMatch = Examined | Unchanged | Unsettled | Outcome


class QuickChecks:
    def __init__(
        self, collection: Collection, catalog: Catalog, wanted: Requirements, checks: Checks | None
    ) -> None:
        self._collection, self._catalog, self._wanted = collection, catalog, wanted
        self._checks = checks if checks and checks.quick else None
        self._add_check = AddGoodCheck(collection)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._add_check)

    def may_plan(self, sighting: Sighting) -> bool:
        """Tell whether `plan` is going to return a reading."""
        entry = self._checks and sighting.expects_read and self._catalog.entry(sighting.path)
        return bool(entry and self._is_usual(entry, sighting))

    def plan(self, sighting: Sighting, *, in_worker: bool) -> tuple[QuickCheck, Job] | None:
        """Return a reading on the word of the catalog's row alone, if that will do."""
        if not (self._checks and sighting.expects_read):
            return None
        entry = self._catalog.entry(sighting.path)
        if entry is None or entry.size is None or not self._is_usual(entry, sighting):
            return None
        path, expected, to_add, prepare = sighting.path, entry.digests, None, None
        if not self._checks.spares_sidecar(entry):
            to_add = CheckToAdd(self._catalog.stored(entry), entry.later_checks)
            if in_worker:
                sidecar = self._collection.place(path, entry.sidecar_in_mirror)
                prepare = Prepare(self._pickled, to_add, sidecar)
        algorithms = ranked(algorithm for algorithm, _ in expected)
        job = Job(
            self._collection.root,
            path,
            entry.size,
            algorithms,
            expected,
            uncached=True,
            prepare=prepare,
            stamp=sighting.stamp,
        )
        return QuickCheck(entry, to_add), job

    def _is_usual(self, entry: Entry, sighting: Sighting) -> bool:
        return (
            entry.state == State.OK
            and entry.stamp == sighting.stamp
            and not sighting.stamp_beside
            and entry.sidecar_stamp is not None
            and entry.sidecar_stamp == sighting.sidecar_stamp
            and entry.sidecar_in_mirror == sighting.sidecar_in_mirror
            and entry.conforms_to == self._wanted.fingerprint
            and not self._wanted.is_outdated(entry)
        )

    def finish(self, items: Iterable[QuicklyChecked | ToMatch]) -> Iterator[ToMatch]:
        for item in items:
            if isinstance(item, QuicklyChecked):
                check, job, result = item
                update = isinstance(result, Facts) and self._update(check, job, result)
                yield update or self._to_usual_path(item)
            else:
                yield item

    def _update(self, check: QuickCheck, job: Job, facts: Facts) -> Update | None:
        entry, to_add = check
        if facts.caution or facts.stamp != entry.stamp or facts.digests.items() != job.expected:
            return None
        change = self._with_sidecar(entry, to_add, facts) if to_add else self._in_row(entry, facts)
        return change and Update.of(change, Report(job.path, State.OK))

    def _in_row(self, entry: Entry, facts: Facts) -> Change | None:
        implementer, now = self._collection.settings.implementer, facts.ended / SECOND
        if not (good := later_checks.one_more(entry.later_checks, facts, implementer)):
            return None
        text = later_checks.as_text(good)
        return Change(entry, entry._replace(checked_at=now, tried_at=now, later_checks=text))

    def _with_sidecar(self, entry: Entry, to_add: CheckToAdd, facts: Facts) -> Change | None:
        added = facts.prepared
        if not isinstance(added, AddedCheck):
            try:
                sidecar = read_sidecar(self._collection.place(entry.path, entry.sidecar_in_mirror))
            except OSError:
                return None
            added = self._add_check(entry.path, facts, to_add, sidecar.data if sidecar else None)
        if added is None:
            return None
        now = facts.ended / SECOND
        after = entry._replace(
            checked_at=now, tried_at=now, sidecar_stamp=None, sidecar_checked_at=now
        )
        return Change(
            entry, after, added.turtle, facts.access, entry.sidecar_stamp, packed=added.packed
        )

    def _to_usual_path(self, checked: QuicklyChecked) -> Examined | Outcome:
        (entry, _), job, result = checked
        try:
            lookup = look_up(self._collection, self._catalog, job.path, entry.sidecar_in_mirror)
        except OSError as error:
            return failed_lookup(self._catalog, job.path, error)
        # The reading serves only if the record is the one that it was ordered for.
        as_expected = lookup.current and lookup.current.file.digests == job.expected
        if lookup.entry == entry and as_expected and not lookup.carried_record:
            return Examined(lookup, result.unprepared() if isinstance(result, Facts) else result)
        return LookAgain(job.path)
