"""Once it is known whose record a file has: its state, and the change that stores it."""

import os
from dataclasses import replace

from premisagent.actions.cases import Case
from premisagent.actions.context import Context
from premisagent.actions.recording import change_for, with_fault
from premisagent.actions.tally import Report
from premisagent.model import lifecycle
from premisagent.model.algorithms import Algorithm
from premisagent.model.checking import Verdict, same_bytes, standing_damage
from premisagent.model.deciding import decide
from premisagent.model.describing import identified_by
from premisagent.model.facts import Access, Facts
from premisagent.model.record import Record
from premisagent.model.states import PROBLEMS, State
from premisagent.store.commit import Change, Unit
from premisagent.store.entry import engines_key

_NO_KEYS = "failed signature checks are no longer reported, since this run trusts no key"


class Concluder:
    def __init__(self, context: Context) -> None:
        self._context, self._collection, self._plan = context, context.collection, context.plan
        self._ledger = context.ledger
        self._annotator = None
        if context.plan.profile:
            from premisagent.actions.annotating import Annotator

            self._annotator = Annotator(
                context.plan.profile, context.collection.root, context.catalog
            )

    def wants_examining(self, case: Case, record: Record) -> bool:
        """Tell whether more than its digests is to be found out about a recorded file."""
        return self._wants_identification(record) or self._context.lacks_extras(case.entry)

    def _wants_identification(self, record: Record) -> bool:
        todays = self._context.todays_engines
        outdated = todays is not None and todays != engines_key(identified_by(record.file))
        return outdated or not record.file.formats

    def unread(self, case: Case, record: Record, access: Access) -> None:
        """Settle a file whose bytes are as they were when last read, as far as stat can tell."""
        verdict = with_fault(case, standing_damage(record.file))
        if verdict.state is State.OK and (why := case.distrust(record)):
            verdict = Verdict(State.BAD_RECORD, why)
        conforms_to = self._context.conforms_to if self._plan.describes else None
        change = change_for(
            self._collection, case, record, verdict, access, conforms_to=conforms_to
        )
        unchecked = self._plan.checks and verdict.state is State.OK
        report = Report(case.path, None if unchecked else verdict.state, verdict.detail)
        if change == Change(case.entry, change.after) and change.after == case.entry:
            self._context.tally.add(report)
        else:
            self._ledger.add(Unit((change,)), report)

    def conclude(
        self, case: Case, record: Record, facts: Facts, moved_from: bytes
    ) -> tuple[Change, Report]:
        plan, before = self._plan, record.file
        fits = not before.fixities or same_bytes(before, facts.digests)
        # If the file has changed, there is no telling which version a supplied digest is for.
        if case.supplied and fits:
            record = replace(record, file=lifecycle.with_supplied(before, case.supplied))
        if fits and facts.identifications and not self._wants_identification(record):
            facts = replace(facts, identifications=())
        describes = plan.describes or not before.events
        algorithms = self._collection.settings.algorithms if describes else ()
        on_change = None if case.fault else plan.on_change
        record, verdict = decide(
            record, facts, algorithms, is_check=plan.checks, on_change=on_change
        )
        record, verdict = self._finished(case, record, facts, with_fault(case, verdict))
        if moved_from:
            came = f"from {os.fsdecode(moved_from)}"
            if verdict.state in PROBLEMS:
                verdict = Verdict(verdict.state, f"{verdict.detail}; moved {came}")
            elif verdict.state is State.OK:
                verdict = Verdict(State.MOVED, came)
        # A damaged file's record may still lack what the settings ask for.
        whole = describes and bool(record.file.formats) and verdict.state not in PROBLEMS
        conforms_to = self._context.conforms_to if whole else "" if describes else None
        change = change_for(
            self._collection,
            case,
            record,
            verdict,
            facts.access,
            facts=facts,
            conforms_to=conforms_to,
        )
        identified = facts.identifications and verdict.state not in PROBLEMS
        return change, Report(
            case.path,
            verdict.state,
            verdict.detail,
            (change.after.puid, change.after.format) if identified else None,
            accepted=record.file.iri != before.iri,
        )

    def _finished(
        self, case: Case, record: Record, facts: Facts, verdict: Verdict
    ) -> tuple[Record, Verdict]:
        if self._annotator and verdict.state is State.NEW:
            record = self._annotator.annotated(case.path, record) or record
            self._context.newcomers.append(case.path)
        if self._plan.seal and verdict.state not in PROBLEMS:
            record, objection = self._plan.seal(record, facts.digests[Algorithm.SHA256])
            verdict = objection or verdict
        elif verdict.state is State.OK and (why := case.distrust(record)):
            if self._plan.settles_trust:
                self._context.tally.warnings[_NO_KEYS] = None
            else:
                verdict = Verdict(State.BAD_RECORD, why)
        return record, verdict
