"""Work through a run's sightings: ask workers for the facts, and pass them on to be settled."""

import os
import stat
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from premisagent.actions.bag_claims import bag_claims
from premisagent.actions.cases import Case, load_case, settled
from premisagent.actions.concluding import Concluder
from premisagent.actions.context import Context
from premisagent.actions.ordering import Orders
from premisagent.actions.origins import Origins
from premisagent.actions.routine import Routine, record_if_routine, routine_check
from premisagent.actions.settling import Settler, unusable
from premisagent.actions.tally import Report
from premisagent.disk import paths
from premisagent.model.facts import Access, Facts, Job, Result, Unread, stamp_of
from premisagent.model.lifecycle import Supplied
from premisagent.model.states import DAMAGE, State
from premisagent.store.commit import Change, Unit
from premisagent.store.entry import Entry
from premisagent.store.worklist import Sighting

_BETWEEN_COLLECTIONS = 256


class Examination:
    def __init__(self, context: Context, deadline: float | None) -> None:
        self._context, self._deadline = context, deadline
        self._collection, self._catalog = context.collection, context.catalog
        self._plan, self._tally, self._worklist = context.plan, context.tally, context.worklist
        origins, self._concluder = Origins(context), Concluder(context)
        self._orders = Orders(context, origins, self._concluder)
        self.settler = Settler(context, origins, self._concluder)
        self.second_look: set[bytes] = set()
        self._in_flight: dict[bytes, tuple[Case | Routine, int]] = {}
        self._bytes_begun: int | None = None
        self._spent = False
        self._bag: tuple[bytes | None, Mapping[bytes, Sequence[Supplied]]] = (None, {})

    def drain(self) -> None:
        """Deal with all that is on the worklist, unless the run is stopped."""
        context, pool = self._context, self._context.pool
        sightings = self._worklist.take()
        more = True
        while (more or pool.busy) and not context.stopped():
            for _ in range(_BETWEEN_COLLECTIONS):
                if not (more and pool.has_room):
                    break
                sighting = next(sightings, None)
                more = sighting is not None
                if sighting:
                    self._begin(sighting)
            waits = pool.busy and not (more and pool.has_room)
            self._collect(0.1 if waits else 0)
            context.ledger.flush_if_due()
        if more or pool.busy:
            self._collect(0)
            pool.close()
            for path, (_, size) in self._in_flight.items():
                self._not_reached(path, size)
            for sighting in sightings:
                self._not_reached(sighting.path, sighting.size)

    def _collect(self, timeout: float) -> None:
        for job, result in self._context.pool.collect(timeout):
            case, _ = self._in_flight.pop(job.path)
            if result is None:
                self._not_reached(job.path, job.size)
            elif isinstance(case, Routine):
                self._finish_routine(case, result)
            else:
                self._finish(case, result)

    def _begin(self, sighting: Sighting) -> None:
        path = sighting.path
        if path in self._in_flight or path in self.settler.waiting:
            return
        if sighting.reads and self._out_of_budget(sighting.size):
            self._not_reached(path, sighting.size)
            return
        try:
            status = paths.look(self._collection.root, path)
            if status and self._begin_routine(sighting, status):
                return
            case = load_case(self._collection, self._catalog, path, sighting.apart)
        except OSError as error:
            self._cannot_load(path, error)
            return
        if supplied := self._supplied(case, sighting.package):
            case = replace(case, supplied=supplied)
        if self._plan.prefer:
            case = settled(case, self._catalog, self._plan.prefer)
        if status is None or not stat.S_ISREG(status.st_mode):
            self._finish(case, Unread(State.MISSING, ""))
        elif case.current and not self._orders.must_read(case, case.current, status, sighting):
            self._concluder.unread(case, case.current, Access.of(status))
        elif self._plan.gate and self._plan.gate.holds(path, status):
            self.settler.held(path)
        elif not (case.current or case.visitor or self._orders.worth_reading(case, status)):
            self._pass_over(case)
        else:
            self._worklist.bytes_to_read += 0 if sighting.reads else status.st_size
            self._submit(case, self._orders.job(case, status, second_look=path in self.second_look))

    def _submit(self, case: Case | Routine, job: Job) -> None:
        self._in_flight[job.path] = (case, job.size)
        # The first file is always read, or a small budget would never get anywhere.
        deadline = None if self._bytes_begun is None else self._deadline
        self._bytes_begun = (self._bytes_begun or 0) + job.size
        self._context.pool.submit(job, deadline)

    def _begin_routine(self, sighting: Sighting, status: os.stat_result) -> bool:
        path, gate = sighting.path, self._plan.gate
        entry = self._catalog.entry(path) if self._plan.checks and sighting.reads else None
        routine = entry and routine_check(self._context, entry, stamp_of(status), sighting.apart)
        if not routine or path in self.second_look:
            return False
        if gate and gate.holds(path, status):
            self.settler.held(path)
        else:
            self._submit(routine, routine.job)
        return True

    def _finish_routine(self, routine: Routine, result: Result) -> None:
        if isinstance(result, Facts) and record_if_routine(self._context, routine, result):
            return
        path, entry = routine.job.path, routine.entry
        try:
            case = load_case(self._collection, self._catalog, path, entry.apart)
        except OSError as error:
            self._cannot_load(path, error)
            return
        # The reading serves only if the record is the one that it was ordered for.
        as_expected = case.current and case.current.file.digests == routine.job.expected
        if case.entry == entry and as_expected and not case.visitor:
            self._finish(case, result)
        else:
            self.settler.again.append(path)

    def _cannot_load(self, path: bytes, error: OSError) -> None:
        detail = f"it or its sidecar cannot be read: {paths.reason(error)}"
        self._trouble(path, self._catalog.entry(path), Unread(State.UNREADABLE, detail))

    def _supplied(self, case: Case, package: bytes | None) -> Sequence[Supplied]:
        if self._plan.supplied:
            return self._plan.supplied(case.path)
        # A payload may have been described before its bag's tag files arrived.
        was_in_bag = case.current and case.entry and case.entry.apart
        if package is None or was_in_bag or case.visitor:
            return ()
        if self._bag[0] != package:
            self._bag = (package, bag_claims(self._collection.root, package))
        return self._bag[1].get(case.path, ())

    def _out_of_budget(self, size: int) -> bool:
        if self._bytes_begun is not None and not self._spent:
            most = self._plan.budget.max_bytes
            late = self._deadline is not None and time.monotonic() > self._deadline
            self._spent = late or (most is not None and self._bytes_begun + size > most)
        return self._spent

    def _pass_over(self, case: Case) -> None:
        if case.fault:
            self._tally.trouble(case.path, State.BAD_RECORD, unusable(case))
        elif self._plan.describes:
            self._tally.add(Report(case.path, State.NEW))
        else:
            self._context.unrecorded(case.path)

    def _finish(self, case: Case, result: Result) -> None:
        if isinstance(result, Facts):
            self.settler.read(case, result)
        elif result.state is not State.MISSING:
            self._trouble(case.path, case.entry, result)
        elif case.entry and not case.entry.forgotten:
            self._worklist.departed(case.entry)

    def _trouble(self, path: bytes, entry: Entry | None, why: Unread) -> None:
        if entry is None or entry.forgotten:
            self._tally.trouble(path, why.state, why.detail)
            return
        after = entry._replace(tried_at=time.time())
        if entry.state not in DAMAGE and entry.state != State.BAD_RECORD:
            after = after._replace(state=why.state, detail=why.detail)
        report = Report(path, State(after.state), after.detail)
        self._context.ledger.add(Unit((Change(entry, after),)), report)

    def _not_reached(self, path: bytes, size: int) -> None:
        self._tally.not_reached += 1
        self._tally.bytes_not_reached += size
        if entry := self._catalog.entry(path):
            self._tally.standing(entry)
