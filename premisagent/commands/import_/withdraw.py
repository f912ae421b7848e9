"""Withdraw a list that was wrong: its digests, and the files that only it spoke of."""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.import_.arguments import bases_of, sources_in
from premisagent.commands.import_.digests_to_withdraw import ListDigests, digests_of
from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import exclusively, pool_for, recorded
from premisagent.model import paths
from premisagent.model.corrupt_or_changed import FileState, standing_damage
from premisagent.model.errors import OfflineError, UsageError
from premisagent.model.fixity_check_history import checked
from premisagent.model.lifecycle import Approval, approved_event, forgotten, with_event
from premisagent.model.problems.causes import failed
from premisagent.model.quantities import counted
from premisagent.model.record import EventType, Fixity, Record
from premisagent.model.settings import Options
from premisagent.model.states import State, Summary
from premisagent.model.withdrawal import was_never_seen, withdrawn
from premisagent.pipeline.amend import amend
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Decision, Update
from premisagent.pipeline.steps import Steps
from premisagent.storage.interface import has_file
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.change_set import ChangeSet
from premisagent.store.records.lookup import Lookup, look_up
from premisagent.store.records.remove_record import remove_record

_PHANTOM = "only in a list that was withdrawn, and never seen at"


@dataclass(frozen=True, kw_only=True)
class WithdrawalSummary(Summary):
    withdrawn: tuple[str, ...] = ()
    """The files whose records have lost a digest."""
    removed: tuple[str, ...] = ()
    """Those that only the list spoke of."""


def withdraw(
    given: Sequence[PathLike],
    root: PathLike | None,
    options: Options,
    control: Control,
    approval: Approval,
    *,
    dry_run: bool = False,
) -> WithdrawalSummary:
    """If it is forced, also take the digests that a list of that name gave and no longer holds."""
    sources = sources_in(given)
    collection, bases = bases_of(sources, root, options)
    recorded([collection.root], options)
    lists = digests_of(list(zip(sources, bases, strict=True)), collection.root)
    lists = [replace(each, values=None) for each in lists] if approval.is_forced else lists
    withdrawal = _Withdrawal(lists, approval)

    def catch_up(run: Run) -> None:
        """Find files that have moved, and records that only a sidecar has."""
        run.look_at(list(dict.fromkeys(bases)), Steps(describe=Describe.NOTHING))

    with pool_for(options) as pool, exclusively(collection, "import", dry_run):
        perform(collection, pool, control, catch_up, dry_run=dry_run)
        summary = perform(collection, pool, control, withdrawal.work, dry_run=dry_run)
    return WithdrawalSummary(
        **vars(summary),
        withdrawn=tuple(map(os.fsdecode, sorted(withdrawal.done))),
        removed=tuple(map(os.fsdecode, withdrawal.removed)),
    )


class _Withdrawal:
    def __init__(self, lists: list[ListDigests], approval: Approval) -> None:
        self._lists, self._approval = lists, approval
        self.done: list[bytes] = []
        self.removed: list[bytes] = []

    def work(self, run: Run) -> None:
        phantoms, to_read, to_amend = self._sort(run)
        if run.dry_run:
            self.done, self.removed = [*to_read, *to_amend], phantoms
            return
        amend(run, to_amend, self._without_digests)
        run.commit(self._forgotten(run, phantoms))
        for path in phantoms:
            remove_record(run.collection, run.catalog, path)
        steps = Steps(
            checks=Checks(only=set(to_read).__contains__),
            claims=lambda _: (),
            after_lookup=(self._before_reading,),
            after_decision=(_checked,),
        )
        if to_read:
            run.look_at(to_read, steps)
        self._account(run, phantoms, [*to_read, *to_amend])
        own = [paths.as_bytes(e.source) for e in self._lists if e.is_inside and not e.is_package]
        amend(run, own, self._noted)

    def _wrong(self, path: bytes, record: Record | None) -> list[Fixity]:
        fixities = record.file.fixities if record else ()
        return [f for f in fixities if any(each.gave(path, f) for each in self._lists)]

    def _supplied(self, run: Run) -> Iterator[tuple[Lookup, Record]]:
        for entry in run.catalog.paged(b""):
            # Few records have a source, and looking for the word is much faster than parsing.
            if not entry.forgotten and b"source" in run.catalog.turtle(entry):
                lookup = look_up(run.collection, run.catalog, entry.path)
                yield from [(lookup, lookup.current)] if lookup.current else ()

    def _sort(self, run: Run) -> tuple[list[bytes], list[bytes], list[bytes]]:
        """Return the phantom files, those that have to be read again, and the rest."""
        phantoms, to_read, to_amend = list[bytes](), list[bytes](), list[bytes]()
        sources, stay = set[str](), 0
        for lookup, record in self._supplied(run):
            path, file, wrong = lookup.path, record.file, self._wrong(lookup.path, record)
            sources.update(each.source for each in file.fixities if each.source)
            others = (each for each in file.fixities if each not in wrong)
            stay += any(each.may_have_given(path, f) for f in others for each in self._lists)
            if not wrong:
                continue
            if run.offline.offline_above(paths.split(path)[0]) is not None:
                raise OfflineError(f"{os.fsdecode(path)} is on storage that is offline; mount it")
            keeps_some = len(wrong) < len(file.fixities)
            if has_file(run.collection.storage, path):
                is_sound = keeps_some and standing_damage(file).state is State.OK
                (to_amend if is_sound else to_read).append(path)
            else:
                (phantoms if was_never_seen(file) and not keeps_some else to_amend).append(path)
        kept = (
            f"{counted(stay, 'record')} with a digest from a list of that name, which this one "
            "does not hold; --force withdraws those too"
        )
        if not (phantoms or to_read or to_amend):
            raise UsageError(
                f"nothing was withdrawn, but there is {kept}" if stay else _none(sources)
            )
        if stay:
            run.tally.warnings[f"left as before: {kept}"] = None
        return phantoms, to_read, to_amend

    def _without_digests(self, path: bytes, record: Record) -> Record | None:
        wrong = self._wrong(path, record)
        if not 0 < len(wrong) < len(record.file.fixities):
            return None
        return withdrawn(record, wrong, self._approval, time.time_ns())

    def _before_reading(self, lookup: Lookup) -> Lookup:
        """The record is stored only with what the reading gives, so never without a digest."""
        wrong = self._wrong(lookup.path, lookup.current)
        if lookup.fault or not (lookup.current and wrong):
            return lookup
        record = withdrawn(lookup.current, wrong, self._approval, time.time_ns())
        return replace(lookup, record=record)

    def _forgotten(self, run: Run, phantoms: list[bytes]) -> Iterator[Update]:
        for path in phantoms:
            lookup = look_up(run.collection, run.catalog, path)
            if lookup.current and was_never_seen(lookup.current.file) and not lookup.fault:
                record = forgotten(lookup.current, self._approval, time.time_ns(), _PHANTOM)
                access = lookup.sidecar.access if lookup.sidecar else None
                missing = FileState(State.MISSING)
                yield Update(
                    ChangeSet((change_for(run.collection, lookup, record, missing, access),))
                )

    def _noted(self, _path: bytes, record: Record) -> Record:
        """The list's own record says what became of it, as no record of a phantom file can."""
        said = (
            f"withdrawn as a list of digests, from {counted(len(self.done), 'record')} and with "
            f"{counted(len(self.removed), 'file')} that only it spoke of"
        )
        kind = EventType.METADATA_MODIFICATION
        return with_event(record, approved_event(kind, time.time_ns(), self._approval, said))

    def _account(self, run: Run, phantoms: list[bytes], others: list[bytes]) -> None:
        self.removed = [path for path in phantoms if run.catalog.entry(path) is None]
        for path in (*phantoms, *others):
            lookup = look_up(run.collection, run.catalog, path)
            if self._wrong(path, lookup.current):
                why = "has a bad record" if lookup.fault else "cannot be read"
                if lookup.entry and lookup.entry.state == State.MISSING:
                    why = "was seen, is gone, and has no other digest; `forget` gives it up"
                run.tally.add(failed(f"{os.fsdecode(path)} keeps its digest, as it {why}"))
            elif lookup.current:
                self.done.append(path)


def _checked(decision: Decision) -> Decision:
    """End a failure that was only against the withdrawn digest."""
    record, facts = decision.record, decision.facts
    is_sound = decision.found.state in (State.OK, State.NEW)
    if facts and is_sound and standing_damage(record.file).state is not State.OK:
        file = checked(record.file, facts, FileState(State.OK))
        return decision._replace(record=replace(record, file=file))
    return decision


def _none(sources: set[str]) -> str:
    known = f"; digests are on record from {', '.join(sorted(sources)[:10])}" * bool(sources)
    return f"no record has a digest from that list; give the --root that it was given{known}"
