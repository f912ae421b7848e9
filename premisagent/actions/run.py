"""The one path that scan, verify and watch share: walk, compare, examine, decide, commit."""

import os
import stat
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing

from premisagent.actions.comparison import KINDS
from premisagent.actions.context import Context
from premisagent.actions.examining import Examination
from premisagent.actions.survey import Survey
from premisagent.actions.tally import Report
from premisagent.disk import paths
from premisagent.model.errors import CatalogDamagedError, StoreError
from premisagent.model.states import State, Summary
from premisagent.store import history
from premisagent.store.commit import Change, Unit
from premisagent.store.entry import Entry

_MOST_LOOKS = 3


def run(
    context: Context, scopes: Sequence[bytes], then: Callable[[Context], None] | None = None
) -> Summary:
    """Bring the records of the files at or below each scope up to date; `then` may add to that."""
    with closing(context.worklist):
        try:
            _Run(context, scopes).execute()
            if then and not context.stopped():
                then(context)
                context.ledger.flush()
        except CatalogDamagedError:
            raise
        except StoreError as error:
            context.tally.errors[str(error)] = None
        finally:
            if context.pool.busy:
                context.pool.close()
    context.tally.warnings.update(context.pool.warnings)
    return context.tally.summary(context.collection.root)


class _Run:
    def __init__(self, context: Context, scopes: Sequence[bytes]) -> None:
        self._context, self._scopes = context, set(scopes)
        self._catalog, self._tally, self._ledger = context.catalog, context.tally, context.ledger
        self._survey = Survey(context)
        self._looks: Counter[bytes] = Counter()
        max_time = context.plan.budget.max_time
        self._deadline = None if max_time is None else time.monotonic() + max_time

    def execute(self) -> None:
        context = self._context
        if context.committer and not context.storage.is_offline(b""):
            context.committer.recover()
        try:
            for scope in sorted(self._scopes):
                if not (scope and self._in_scope(paths.split(scope)[0])):
                    self._survey.visit(scope)
            self._ledger.flush()
            self._examine()
        except KeyboardInterrupt:
            self._ledger.flush()
            raise
        finished = not context.stopped()
        self._report_offline()
        if not finished:
            self._tally.errors["stopped early; what was done is kept for the next run"] = None
        if self._survey.files.excluded_records:
            self._tally.warnings["patterns exclude recorded files, which are not checked"] = None
        if context.committer:
            context.committer.recover(self._survey.files.strays)
            if context.storage.seen:
                self._catalog.remember_folders(context.storage.seen)
            self._store_troubles(finished and not self._tally.not_reached)

    def _in_scope(self, path: bytes) -> bool:
        return any(step in self._scopes for step in paths.descent(path))

    def _examine(self) -> None:
        examination = Examination(self._context, self._deadline)
        settler, worklist = examination.settler, self._context.worklist
        while True:
            examination.drain()
            if self._context.stopped():
                self._ledger.flush()
                return
            # The other half of a swap may lie outside what this run was asked to look at.
            for path in settler.partners - self._looks.keys():
                if self._context.plan.describes and not self._in_scope(path):
                    self._look_again(path)
            if worklist.has_more:
                continue
            settler.resolve()
            self._ledger.flush()
            if not (settler.again or self._ledger.refused):
                self._report_missing()
            again, settler.again = {*settler.again, *self._refused()}, []
            if not again:
                return
            examination.second_look |= again
            for path in sorted(again):
                self._look_again(path)

    def _refused(self) -> list[bytes]:
        refused, self._ledger.refused = self._ledger.refused, []
        found = []
        for change in (change for unit in refused for change in unit.changes):
            self._context.worklist.release_iri(change.after.iri)
            found += [entry.path for entry in (change.before, change.after) if entry]
        return found

    def _look_again(self, path: bytes) -> None:
        self._looks[path] += 1
        if self._context.plan.dry_run:
            self._tally.add(Report(path, State.NEW))
        elif self._looks[path] > _MOST_LOOKS:
            self._tally.trouble(path, State.UNSTABLE, "it or its record kept changing")
        else:
            self._survey.visit(path)

    def _report_missing(self) -> None:
        worklist = self._context.worklist
        for path in worklist.take_departures():
            entry = self._catalog.entry(path)
            if entry and not entry.forgotten:
                self._missing(entry)
            elif entry is None and self._context.plan.dry_run:
                self._tally.add(Report(path, State.MISSING, "only its sidecar is there"))
        self._ledger.flush()

    def _missing(self, entry: Entry) -> None:
        storage, gate = self._context.storage, self._context.plan.gate
        if gate and gate.whereabouts(entry.path, entry.inode):
            gate.later(entry.path)
            return
        try:
            # The walk may have been hours ago, and the storage may have gone since.
            offline = storage.offline_above(entry.folder)
            now = paths.look(self._context.collection.root, entry.path)
        except OSError as error:
            self._tally.trouble(entry.path, State.UNREADABLE, paths.reason(error))
            return
        if offline is not None:
            self._survey.offline.add(offline)
            return
        if now and stat.S_ISREG(now.st_mode):
            self._ledger.refused.append(Unit((Change(entry, entry),)))
            return
        kind = KINDS.get(stat.S_IFMT(now.st_mode)) if now else None
        detail = f"{kind} is in its place" if kind else "it is recorded, and gone"
        report = Report(entry.path, State.MISSING, detail)
        after = entry._replace(state=State.MISSING, detail=detail)
        if after == entry:
            self._tally.add(report)
        else:
            self._ledger.add(Unit((Change(entry, after),)), report)

    def _report_offline(self) -> None:
        for folder in sorted(self._survey.offline):
            if self._catalog.has_files(folder):  # or else they have all turned up elsewhere
                where = os.fsdecode(paths.absolute(self._context.collection.root, folder))
                message = (
                    f"storage offline: {where} had recorded files, and now it is absent or an "
                    "empty stand-in; mount it, or if it is lost, "
                    "`repair` or `forget` it with --force"
                )
                self._tally.errors[message] = None
                self._tally.troubles.append((folder, history.OFFLINE, message))

    def _store_troubles(self, looked_at_all: bool) -> None:
        known = {t for scope in self._scopes for t in history.troubles(self._catalog, scope)}
        found = set(self._tally.troubles)
        may_clear = looked_at_all and not self._survey.offline
        cleared = [path for path, _, _ in known - found if may_clear and self._is_settled(path)]
        if cleared or found - known:
            history.update_troubles(self._catalog, cleared, found)

    def _is_settled(self, path: bytes) -> bool:
        plan = self._context.plan
        if plan.describes:
            return not (plan.gate and plan.gate.expects(path))
        # A run that only checks does not look into a file that has no record.
        where = paths.absolute(self._context.collection.root, path)
        return self._catalog.has_files(path) or not os.path.lexists(where)
