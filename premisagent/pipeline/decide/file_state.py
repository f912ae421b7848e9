"""Once it is known whose record a file has: its state, and the change that stores it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from premisagent.model import lifecycle, paths
from premisagent.model.corrupt_or_changed import FileState, same_bytes, standing_damage
from premisagent.model.decide import decide
from premisagent.model.facts import Access, Facts, inode_in
from premisagent.model.fixity_check_history import signature_failure
from premisagent.model.inspection import why_incomplete
from premisagent.model.lifecycle import Approval
from premisagent.model.notes import MOVED_FROM, UNSIGNED
from premisagent.model.record import Record
from premisagent.model.states import PROBLEMS, State
from premisagent.pipeline.build_record_in_worker import NewRecord
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.decide.refresh_sidecars import spare_sidecar
from premisagent.pipeline.requirements import Checks, Requirements
from premisagent.pipeline.stage_values import (
    Decision,
    Described,
    Match,
    Message,
    Moves,
    Outcome,
    Report,
    Unchanged,
    Update,
)
from premisagent.store.catalog.entry import faults_of
from premisagent.store.collection.collection import Collection
from premisagent.store.records.change_set import Change, ChangeSet
from premisagent.store.records.lookup import Lookup


@dataclass
class Decider:
    collection: Collection
    wanted: Requirements
    on_change: Approval | None
    steps: Sequence[Callable[[Decision], Decision]]
    checks: Checks | None

    def __call__(
        self, items: Iterable[Match | Described | Moves | Unchanged | Outcome]
    ) -> Iterator[Outcome]:
        for item in items:
            if isinstance(item, Described):
                yield _as_prepared(item.facts)
            elif isinstance(item, Match):
                change, report, warning = self._read(item)
                yield Update(ChangeSet((change,), needs_sidecars=report.accepted), (report,))
                if warning:
                    yield Message(warning)
            elif isinstance(item, Moves):
                yield from self._moved(item)
            elif isinstance(item, Unchanged):
                yield self._unread(item)
            else:
                yield item

    def _moved(self, group: Moves) -> Iterator[Outcome]:
        changes, reports = [], []
        for move in group.moves:
            change, report, warning = self._read(move.match)
            change = change._replace(before=move.old_entry, displaces=move.displaces)
            changes.append(change._replace(old_sidecar=move.old_sidecar or change.old_sidecar))
            reports.append(report)
            if warning:
                yield Message(warning)
        yield Update(ChangeSet(tuple(changes), needs_sidecars=True), tuple(reports))

    def _unread(self, unchanged: Unchanged) -> Outcome:
        lookup, record, access = unchanged
        decision = self._finished(lookup, record, standing_damage(record.file), None)
        conforms_to = self.wanted.fingerprint if self.wanted.describes else None
        change, found = self._change(decision, access, conforms_to), decision.found
        not_due = self.checks is not None and found.state is State.OK
        report = Report(lookup.path, None if not_due else found.state, found.detail)
        if change == Change(lookup.entry, change.after) and change.after == lookup.entry:
            return report
        return Update.of(change, report)

    def _read(self, match: Match) -> tuple[Change, Report, str]:
        lookup, record, facts, moved_from = match
        before = record.file
        fits = not before.fixities or same_bytes(before, facts.digests)
        # If the file has changed, there is no telling which version a supplied digest is for.
        if lookup.supplied and fits:
            record = replace(record, file=lifecycle.with_supplied(before, lookup.supplied))
        if fits and facts.identifications and not self.wanted.wants_identification(record):
            facts = replace(facts, identifications=())
        describes = self.wanted.describes or not before.events
        # A file that turned out to have moved may not have been read for all its digests.
        can_accept = not lookup.fault and before.algorithms <= facts.digests.keys()
        record, found = decide(
            record,
            facts,
            self.collection.settings.algorithms if describes else (),
            is_check=self.checks is not None,
            on_change=self.on_change if can_accept else None,
        )
        decision = self._finished(lookup, record, found, facts)
        found = _after_move(decision.found, moved_from) if moved_from else decision.found
        # A damaged file's record may still lack what the settings ask for.
        whole = describes and bool(record.file.formats) and found.state not in PROBLEMS
        conforms_to = self.wanted.fingerprint if whole else "" if describes else None
        change = self._change(decision._replace(found=found), facts.access, conforms_to)
        if self.checks and self.checks.refresh_sidecars:
            implementer = self.collection.settings.implementer
            change = spare_sidecar(decision, change, self.checks, implementer)
        identified = facts.identifications and found.state not in PROBLEMS
        looked_into = (facts.extractions or facts.inspections) and found.state not in PROBLEMS
        report = Report(
            lookup.path,
            found.state,
            found.detail,
            (change.after.puid, change.after.format) if identified else None,
            accepted=record.file.iri != before.iri,
            faults=faults_of(change.after) if looked_into else (),
            error=why_incomplete(facts.inspections),
        )
        return change, report, decision.warning

    def _finished(
        self, lookup: Lookup, record: Record, found: FileState, facts: Facts | None
    ) -> Decision:
        entry = lookup.entry
        if entry and entry.iri == record.file.iri:
            failure = entry.failed_signature
        elif entry and entry.failed_signature and entry.iri == record.file.supersedes:
            failure = UNSIGNED  # accepting other bytes does not sign them
        else:
            failure = signature_failure(record.file)
        decision = Decision(lookup, record, _with_fault(lookup, found), facts, failure)
        for step in self.steps:
            decision = step(decision)
        if decision.failed_signature and decision.found.state not in PROBLEMS:
            return decision._replace(found=FileState(State.BAD_RECORD, decision.failed_signature))
        return decision

    def _change(self, decision: Decision, access: Access, conforms_to: str | None) -> Change:
        lookup, record, found, facts, failure, _ = decision
        change = change_for(
            self.collection, lookup, record, found, access, facts, conforms_to=conforms_to
        )
        if failure == change.after.failed_signature:
            return change
        return change._replace(after=change.after._replace(failed_signature=failure))


def _as_prepared(facts: Facts) -> Update:
    assert isinstance(facts.prepared, NewRecord)
    entry, turtle, packed = facts.prepared
    if entry.stamp != facts.stamp:  # another host has its own inode numbers
        entry = entry._replace(stamp=facts.stamp, inode=inode_in(facts.stamp))
    change = Change(None, entry, turtle, facts.access, packed=packed)
    report = Report(
        entry.path,
        State.NEW,
        identified=(entry.puid, entry.format),
        faults=faults_of(entry),
        error=why_incomplete(facts.inspections),
    )
    return Update.of(change, report)


def _with_fault(lookup: Lookup, found: FileState) -> FileState:
    """Let a bad record take precedence, saying how the bytes compare with the catalog's copy."""
    if not lookup.fault:
        return found
    if found.state in PROBLEMS:
        bytes_are = f"by the catalog's copy the file is {found.state}: {found.detail}"
    else:
        bytes_are = "the catalog has a copy of the record"
    return FileState(State.BAD_RECORD, f"{lookup.complaint}; {bytes_are}")


def _after_move(found: FileState, moved_from: bytes) -> FileState:
    came = paths.as_text(moved_from)
    if found.state in PROBLEMS:
        return FileState(found.state, found.detail + MOVED_FROM + came)
    return FileState(State.MOVED, f"from {came}") if found.state is State.OK else found
