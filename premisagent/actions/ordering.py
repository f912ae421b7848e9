"""Decide whether a file has to be read, and what a worker is to find out about it."""

import os

from premisagent.actions.cases import Case, load_case
from premisagent.actions.concluding import Concluder
from premisagent.actions.context import Context
from premisagent.actions.origins import Origins
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.checking import standing_damage
from premisagent.model.facts import Job, stamp_of
from premisagent.model.record import Record
from premisagent.model.states import DAMAGE, INCOMPLETE, State
from premisagent.store.worklist import Sighting


class Orders:
    def __init__(self, context: Context, origins: Origins, concluder: Concluder) -> None:
        self._collection, self._catalog = context.collection, context.catalog
        self._plan, self._worklist = context.plan, context.worklist
        self._origins, self._concluder = origins, concluder

    def must_read(
        self, case: Case, record: Record, status: os.stat_result, sighting: Sighting
    ) -> bool:
        entry, plan = case.entry, self._plan
        if entry is None or entry.stamp != stamp_of(status) or (plan.checks and sighting.reads):
            return True
        if (
            entry.state in INCOMPLETE
            or entry.state == State.MISSING
            or entry.iri != record.file.iri
        ):
            return True
        if case.fault or case.supplied or case.loser is not None:
            return not case.fault
        damage = standing_damage(record.file).state
        if entry.state != damage and not case.distrust(record):
            return True
        if damage in DAMAGE:
            return plan.on_change is not None and plan.on_change.covers(damage)
        calculated = {fixity.algorithm for fixity in record.file.fixities if not fixity.source}
        complete = calculated.issuperset(self._collection.settings.algorithms)
        return plan.describes and (not complete or self._concluder.wants_examining(case, record))

    def worth_reading(self, case: Case, status: os.stat_result) -> bool:
        """Tell whether to read a file that has no record."""
        if self._plan.describes and not self._plan.dry_run and not case.fault:
            return True
        if case.supplied and self._plan.describes:
            return True
        worklist = self._worklist
        return worklist.has_departures and worklist.any_departure_sized(status.st_size)

    def job(self, case: Case, status: os.stat_result, *, second_look: bool) -> Job:
        plan, settings = self._plan, self._collection.settings
        record = case.current or case.visitor
        if record is None and not second_look:
            record = self._renamed(status)
        expected = frozenset((each.algorithm, each.value) for each in case.supplied)
        algorithms = {algorithm for algorithm, _ in expected}
        for known in filter(None, (record, case.visitor)):
            algorithms |= known.file.algorithms
        if plan.describes or not case.current:
            algorithms.update(settings.algorithms)
        if plan.seal:
            algorithms.add(Algorithm.SHA256)
        if not case.current or (case.entry and case.entry.stamp != stamp_of(status)):
            algorithms |= self._origins.algorithms
        engines = settings.engine.names
        if plan.dry_run or not (plan.describes or plan.on_change or second_look):
            engines = ()
        unknown = record is None or second_look or self._concluder.wants_examining(case, record)
        return Job(
            self._collection.root,
            case.path,
            status.st_size,
            ranked(algorithms),
            expected | record.file.digests if record else expected,
            engines_if_same=engines if unknown else (),
            engines_if_different=engines if plan.on_change or not case.current else (),
            extras=settings.extras,
            uncached=plan.checks,
        )

    def _renamed(self, status: os.stat_result) -> Record | None:
        """Guess the record of a renamed file, to spare identifying it. Its bytes still decide."""
        if not self._worklist.has_departures:
            return None
        path = self._worklist.departure_like(stamp_of(status))
        try:
            return load_case(self._collection, self._catalog, path).current if path else None
        except OSError:
            return None
