"""Give up files that are gone for good."""

import os
import stat
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from premisagent.actions import session
from premisagent.actions.cases import load_case
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.actions.recording import change_for
from premisagent.disk import paths
from premisagent.model.checking import Verdict
from premisagent.model.errors import OfflineError, PremisAgentError, UsageError
from premisagent.model.lifecycle import Approval, given_up
from premisagent.model.settings import Options
from premisagent.model.states import State
from premisagent.store import history
from premisagent.store.commit import Unit
from premisagent.store.entry import Entry
from premisagent.store.locating import PathLike


@dataclass(frozen=True)
class Forgotten:
    root: str
    forgotten: tuple[str, ...]


def forget(
    given: Sequence[PathLike], options: Options, approval: Approval, *, force: bool
) -> Forgotten:
    """Give up each named file, and each missing file below a named folder; all, or none."""
    collection, scopes = session.recorded(given, options)
    done: list[str] = []

    def give_up(context: Context) -> None:
        entries = {e.path: e for scope in scopes for e in _gone(context, scope, force)}
        for path in entries:
            case = load_case(collection, context.catalog, path)
            if case.current:
                record = given_up(case.current, approval, time.time_ns())
                access = case.sidecar.access if case.sidecar else None
                change = change_for(collection, case, record, Verdict(State.MISSING), access)
                context.ledger.add(Unit((change,)))
                done.append(os.fsdecode(path))
        context.ledger.flush()
        if context.ledger.refused:
            raise PremisAgentError("another command changed a record meanwhile; run this again")
        offline = [
            p for p, state, _ in history.troubles(context.catalog, b"") if state == history.OFFLINE
        ]
        cleared = [path for path in offline if not context.catalog.has_files(path)]
        history.update_troubles(context.catalog, cleared, [])

    with session.exclusively(collection, "forget"), session.pool_for(options) as pool:
        # The run first finds files that have only moved, and records that only a sidecar has.
        summary = session.perform(
            collection, scopes, pool, Plan(describes=False), Control(), then=give_up
        )
    if failures := [error for error in summary.errors if not error.startswith("storage offline")]:
        raise PremisAgentError(failures[0])
    return Forgotten(os.fsdecode(collection.root), tuple(done))


def _gone(context: Context, scope: bytes, force: bool) -> Iterator[Entry]:
    root, found = context.collection.root, False
    for entry in list(context.catalog.under(scope)):
        now = paths.look(root, entry.path)
        if entry.forgotten or (now and stat.S_ISREG(now.st_mode)):
            continue
        if entry.state != State.MISSING and not force:
            raise OfflineError(
                f"{os.fsdecode(entry.path)} is on storage that is offline; mount it, or use "
                "--force if it is gone for good"
            )
        found = True
        yield entry
    if not found:
        where = os.fsdecode(paths.absolute(root, scope))
        raise UsageError(f"nothing at {where} is missing; only a missing file can be forgotten")
