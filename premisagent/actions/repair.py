"""Restore damaged and missing files from another copy of the tree."""

import os
import stat
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from premisagent.actions import session
from premisagent.actions.cases import Case, load_case
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.actions.recording import change_for
from premisagent.disk import paths
from premisagent.model.algorithms import ranked
from premisagent.model.checking import Verdict, same_bytes
from premisagent.model.errors import UsageError
from premisagent.model.facts import Access, Job, Unread
from premisagent.model.lifecycle import recovered
from premisagent.model.record import File
from premisagent.model.settings import Options
from premisagent.model.states import Finding, State, Summary
from premisagent.model.text import readable
from premisagent.model.times import nanoseconds
from premisagent.store.commit import Unit
from premisagent.store.locating import PathLike
from premisagent.store.replacing import NotReplacedError, replace_content


@dataclass(frozen=True, kw_only=True)
class RepairSummary(Summary):
    """How things stand afterwards."""

    repaired: tuple[str, ...] = ()
    """In a dry run: the files that would be."""


def repair(
    given: Sequence[PathLike],
    replica: PathLike,
    options: Options,
    control: Control,
    *,
    dry_run: bool,
    force: bool,
) -> RepairSummary:
    collection, scopes = session.recorded(given, options)
    source = os.path.realpath(os.fsencode(replica))
    if not os.path.exists(source):
        raise UsageError(f"there is no replica at {os.fsdecode(replica)}")
    if source == collection.root:
        raise UsageError("--from names the collection itself; name another copy of it")
    repairs = _Repairs(source, scopes, dry_run)
    plan = Plan(describes=False, dry_run=dry_run, trusts_storage=force)
    with session.exclusively(collection, "repair", dry_run), session.pool_for(options) as pool:
        first = session.perform(collection, scopes, pool, plan, control, "repair", repairs.make)
        summary = first
        if repairs.made and not dry_run:
            # What is now on disk is judged as any file is, which also records the recovery.
            summary = session.perform(collection, scopes, pool, plan, control, "repair")
    findings = tuple(
        replace(each, detail=f"{each.detail}; {repairs.remarks[each.path]}")
        if each.path in repairs.remarks
        else each
        for each in summary.findings
    )
    errors = tuple(dict.fromkeys(first.errors + summary.errors))
    fields = vars(replace(summary, findings=findings, errors=errors))
    return RepairSummary(**fields, repaired=tuple(repairs.made))


class _Repairs:
    def __init__(self, replica: bytes, scopes: list[bytes], dry_run: bool) -> None:
        self._replica, self._scopes, self._dry_run = replica, scopes, dry_run
        self.made: list[str] = []
        self.remarks: dict[str, str] = {}

    def make(self, context: Context) -> None:
        for finding in filter(self._is_wanted, list(context.tally.findings)):
            try:
                self._repair(context, os.fsencode(finding.path))
            except NotReplacedError as error:
                self.remarks[finding.path] = f"not repaired: {error}"
            except OSError as error:
                self.remarks[finding.path] = f"not repaired: {paths.reason(error)}"
            else:
                self.made.append(finding.path)
                if self._dry_run:
                    self.remarks[finding.path] = "the replica has the recorded bytes"
            if context.stopped():
                return

    def _is_wanted(self, finding: Finding) -> bool:
        if finding.state is State.CHANGED and os.fsencode(finding.path) not in self._scopes:
            self.remarks[finding.path] = "not repaired: an edit is undone only if the file is named"
            return False
        return finding.state in (State.CORRUPT, State.MISSING, State.CHANGED)

    def _repair(self, context: Context, path: bytes) -> None:
        collection = context.collection
        case = load_case(collection, context.catalog, path)
        record = case.current or case.visitor
        there = paths.look(collection.root, path)
        if record is None or (there and not stat.S_ISREG(there.st_mode)):
            raise NotReplacedError("something else is in its place")
        failure = NotReplacedError("the replica does not have it")
        for source in self._sources(path):
            try:
                kept = self._restore(context, path, source, record.file)
            except NotReplacedError as error:
                failure = error
                continue
            if not self._dry_run:
                self._record(context, load_case(collection, context.catalog, path), source, kept)
            return
        raise failure

    def _sources(self, path: bytes) -> Iterator[tuple[bytes, bytes]]:
        """The replica may be a copy of the whole collection, or of just what was named."""
        if not os.path.isdir(self._replica):
            if path in self._scopes:
                yield os.path.split(self._replica)
            return
        below = (paths.relative(path, scope) for scope in self._scopes)
        named = (part or paths.split(path)[1] for part in below if part is not None)
        for candidate in dict.fromkeys((path, *named)):
            found = paths.look(self._replica, candidate)
            if found and stat.S_ISREG(found.st_mode):
                yield self._replica, candidate

    def _restore(
        self, context: Context, path: bytes, source: tuple[bytes, bytes], file: File
    ) -> bytes | None:
        def vouch_for(root: bytes, candidate: bytes) -> None:
            job = Job(root, candidate, file.size or 0, ranked(file.algorithms), uncached=True)
            facts = context.pool.examine(job)
            if isinstance(facts, Unread):
                raise NotReplacedError(f"the replica's copy is {facts.state}: {facts.detail}")
            if not same_bytes(file, facts.digests):
                raise NotReplacedError("the replica's copy does not have the recorded digest")

        def tick() -> None:
            if context.stopped():
                raise NotReplacedError("the repair was stopped")

        root = context.collection.root
        if self._dry_run:
            vouch_for(*source)
            return None
        mtime = nanoseconds(file.modified) if file.modified else None
        return replace_content(
            context.collection, path, source, mtime, lambda copy: vouch_for(root, copy), tick
        )

    def _record(
        self, context: Context, case: Case, source: tuple[bytes, bytes], kept: bytes | None
    ) -> None:
        now = paths.look(context.collection.root, case.path)
        if case.current and case.entry and now:
            said = f"restored from {readable(paths.absolute(*source))}"
            said += f"; the replaced bytes are kept as {readable(kept)}" if kept else ""
            record = recovered(case.current, said, time.time_ns())
            unproven = Verdict(State(case.entry.state), case.entry.detail)
            change = change_for(context.collection, case, record, unproven, Access.of(now))
            context.ledger.add(Unit((change,)))
            context.ledger.flush()
