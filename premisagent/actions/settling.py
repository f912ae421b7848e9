"""Decide what each examined file is (recorded, new, copied or moved) and record that."""

import os
from dataclasses import replace

from premisagent.actions.cases import Case, load_case
from premisagent.actions.concluding import Concluder
from premisagent.actions.context import Context
from premisagent.actions.origins import Origin, Origins
from premisagent.actions.tally import Report
from premisagent.disk import paths
from premisagent.model import lifecycle
from premisagent.model.checking import same_bytes
from premisagent.model.describing import undescribed
from premisagent.model.errors import BadRecordError
from premisagent.model.facts import Facts
from premisagent.model.reconciling import reconcile
from premisagent.model.record import Record
from premisagent.model.reshuffling import settled_moves
from premisagent.model.states import State
from premisagent.store.commit import Change, Unit


class Settler:
    def __init__(self, context: Context, origins: Origins, concluder: Concluder) -> None:
        self._concluder = concluder
        self._context, self._origins = context, origins
        self._collection, self._plan = context.collection, context.plan
        self._ledger, self._worklist = context.ledger, context.worklist
        self.waiting: dict[bytes, Origin | None] = {}
        """Files whose fate depends on others that may not have been examined yet."""
        self.again: list[bytes] = []
        """Paths to look at anew."""
        self._partners: dict[bytes, bytes] = {}

    def read(self, case: Case, facts: Facts) -> None:
        if facts.caution:
            self._context.tally.warnings[f"{os.fsdecode(case.path)}: {facts.caution}"] = None
        record = case.current
        if record and not case.visitor and same_bytes(record.file, facts.digests):
            self._in_place(case, facts)
            return
        origin = self._origins.find(case, facts)
        if origin and origin.gone and not origin.contested and record is None:
            self._move([(case, facts, origin)])
        elif origin or (record and case.sidecar is None):
            self.waiting[case.path] = origin
            self._worklist.shelve(case.path, (case, facts))
            self._note_partners(case, origin)
        else:
            self._in_place(case, facts)

    def _note_partners(self, case: Case, origin: Origin | None) -> None:
        if origin and not origin.gone:
            self._partners[origin.path] = case.path
        gate = self._plan.gate
        if gate and case.entry and (went := gate.whereabouts(case.path, case.entry.inode)):
            self._partners[went] = case.path

    @property
    def partners(self) -> set[bytes]:
        """The paths that the waiting files may have traded places with."""
        return self._partners.keys() - self.waiting.keys()

    def held(self, path: bytes) -> None:
        """Leave the files that depend on a held one to the watcher as well."""
        while self._plan.gate and (path := self._partners.pop(path, b"")) in self.waiting:
            del self.waiting[path]
            self._plan.gate.later(path)

    def resolve(self) -> None:
        """Settle the files that were waiting: swapped names, renumbered pages, and the like."""
        waiting, self.waiting, self._partners = self.waiting, {}, {}
        shelf: dict[bytes, tuple[Case, Facts]] = {p: self._worklist.unshelve(p) for p in waiting}
        self._move_runners_up(waiting, shelf)
        best: dict[bytes, tuple[bytes, Origin]] = {}
        for path, origin in waiting.items():
            if origin and not self._worklist.is_taken(origin.iri):
                rival = best.get(origin.path)
                if rival is None or origin.likeness > rival[1].likeness:
                    best[origin.path] = (path, origin)
        origins = dict(best.values())
        # Whoever takes a sidecar along with its file means the old name to be free.
        vacated = {
            origin.path
            for origin in origins.values()
            if origin.gone
            or (origin.carried and origin.path in shelf and shelf[origin.path][0].sidecar is None)
        }
        occupied = {path for path, (case, _) in shelf.items() if case.current}
        wishes = {path: origin.path for path, origin in origins.items()}
        for chain in settled_moves(wishes, occupied, vacated):
            self._move([(*shelf.pop(path), origins[path]) for path in chain])
            if shelf.pop(wishes[chain[-1]], None):
                self.again.append(wishes[chain[-1]])
        for case, facts in shelf.values():
            self._in_place(case, facts)

    def _move_runners_up(
        self, waiting: dict[bytes, Origin | None], shelf: dict[bytes, tuple[Case, Facts]]
    ) -> None:
        """Give a record to a copy of its file, if the file itself has not claimed it."""
        wanted = {origin.iri for origin in waiting.values() if origin and not origin.contested}
        for path, (case, facts) in list(shelf.items()):
            first_choice = waiting[path]
            if first_choice and first_choice.contested and case.current is None:
                origin = waiting[path] = self._origins.find(case, facts)
                if origin and origin.gone and origin.iri not in wanted:
                    del shelf[path], waiting[path]
                    self._move([(case, facts, origin)])

    def _in_place(self, case: Case, facts: Facts) -> None:
        record, moved_from = case.current, b""
        if record is None:
            if case.fault and case.record is None:
                self._context.tally.trouble(case.path, State.BAD_RECORD, unusable(case))
                return
            record, moved_from = self._newcomer(case, facts)
            if record is None:
                return
        change, report = self._concluder.conclude(case, record, facts, moved_from)
        self._ledger.add(Unit((change,), needs_sidecars=report.accepted), report)

    def _newcomer(self, case: Case, facts: Facts) -> tuple[Record | None, bytes]:
        """Return the record to start from, and the path it last had if that is another."""
        location, visitor, moved_from = self._collection.location(case.path), case.visitor, b""
        if visitor and not self._origins.is_copy(case, visitor):
            self._worklist.take_iri(visitor.file.iri)
            record = visitor
            assert visitor.file.location is not None
            was, home = visitor.file.location.exact_path, self._origins.home_of(visitor)
            renamed = paths.split(was)[1] != paths.split(case.path)[1]
            if renamed or home not in (None, case.path):
                record, moved_from = lifecycle.moved(record, location, facts.ended), home or was
        elif not (visitor or self._plan.describes):
            self._context.unrecorded(case.path)
            return None, b""
        elif not (facts.identifications or self._plan.dry_run):
            self.again.append(case.path)  # it was taken for a known file, so not identified
            return None, b""
        elif visitor:
            record = lifecycle.copied(visitor, location, facts)
        else:
            record = Record(undescribed(location))
        return (lifecycle.following(record, case.record) if case.record else record), moved_from

    def _move(self, moves: list[tuple[Case, Facts, Origin]]) -> None:
        changes, reports = [], []
        filled = {self._collection.place(case.path, case.apart) for case, _, _ in moves}
        for case, facts, origin in moves:
            try:
                old = load_case(self._collection, self._context.catalog, origin.path)
            except OSError:
                old = None
            if (
                old is None
                or old.entry is None
                or old.record is None
                or old.entry.iri != origin.iri
            ):
                self.again += [case.path for case, _, _ in moves]
                return
            change, report = self._arrival(case, facts, old, old.record)
            if old.sidecar and not old.fault and old.place not in filled:
                change = replace(change, leftover=(old.place, old.sidecar.stamp))
            changes.append(change)
            reports.append(report)
        for _, _, origin in moves:
            self._worklist.take_iri(origin.iri)
            self._worklist.accounted_for(origin.path)
        self._ledger.add(Unit(tuple(changes), needs_sidecars=True), *reports)

    def _arrival(
        self, case: Case, facts: Facts, old: Case, record: Record
    ) -> tuple[Change, Report]:
        assert old.entry is not None
        fault = case.fault
        if visitor := case.visitor:
            try:
                joined, fault = reconcile(visitor, record), ""
            except BadRecordError as error:
                fault = str(error)
            else:
                foreign = joined.foreign + (record.foreign if old.stored is record else ())
                record = replace(joined, foreign=tuple(dict.fromkeys(foreign)))
        record = lifecycle.moved(record, self._collection.location(case.path), facts.ended)
        given_up = case.record if case.record and not case.current else None
        if given_up:
            record = lifecycle.following(record, given_up)
        folder, name = paths.split(case.path)
        entry = old.entry._replace(
            folder=folder,
            name=name,
            sidecar_stamp=None,
            apart=case.place.base != self._collection.root,
        )
        here = replace(case, entry=entry, record=None, fault=fault)
        change, report = self._concluder.conclude(here, record, facts, old.path)
        return replace(change, before=old.entry, displaces=case.entry if given_up else None), report


def unusable(case: Case) -> str:
    return (
        f"{case.complaint}; if it is a file of your own, rename it; if it is a damaged sidecar, "
        "restore it, or delete it to have the file described anew"
    )
