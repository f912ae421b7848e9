"""Forget files that are gone for good."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import exclusively, pool_for, recorded
from premisagent.model import paths
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.errors import OfflineError, PremisAgentError, UsageError
from premisagent.model.lifecycle import Approval, forgotten
from premisagent.model.problems.causes import Cause
from premisagent.model.settings import Options
from premisagent.model.states import State
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Update
from premisagent.pipeline.steps import Steps
from premisagent.pipeline.walk.inherited import folder_at
from premisagent.storage.interface import has_file
from premisagent.store.catalog import path_problems
from premisagent.store.catalog.entry import Entry
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.lookup import look_up


@dataclass(frozen=True)
class Forgotten:
    root: str
    forgotten: tuple[str, ...]


def forget(given: Sequence[PathLike], options: Options, approval: Approval) -> Forgotten:
    """Forget each named file, and each missing file below a named folder; all, or none."""
    collection, scopes = recorded(given, options)
    done: list[str] = []

    def forget_each(run: Run, gone: Iterable[bytes]) -> Iterator[Update]:
        for path in gone:
            lookup = look_up(collection, run.catalog, path)
            if lookup.current:
                record = forgotten(lookup.current, approval, time.time_ns(), _why(lookup.entry))
                access = lookup.sidecar.access if lookup.sidecar else None
                change = change_for(collection, lookup, record, FileState(State.MISSING), access)
                done.append(os.fsdecode(path))
                yield Update.of(change)

    def work(run: Run) -> None:
        # This finds files that have only moved, and records that only a sidecar has.
        run.look_at(scopes, Steps(describe=Describe.NOTHING))
        gone = {
            entry.path: None for scope in scopes for entry in _gone(run, scope, approval.is_forced)
        }
        if run.commit(forget_each(run, gone)):
            raise PremisAgentError("another command changed a record meanwhile; run this again")
        for scope in scopes:
            run.commit.stubs.drop_settled(scope, gone.__contains__)
        held = {folder for path in gone for folder in paths.descent(path)}
        known = path_problems.at_or_below(run.catalog, b"")
        over = [path for path, _, _ in known if path in held and not run.catalog.has_files(path)]
        path_problems.update(run.catalog, over, [])

    with exclusively(collection, "forget"), pool_for(options) as pool:
        summary = perform(collection, pool, Control(), work)
    if failures := [each for each in summary.error_causes if each.cause is not Cause.OFFLINE]:
        raise PremisAgentError(collection.commands.one_line(failures[0]))
    return Forgotten(os.fsdecode(collection.root), tuple(done))


def _why(entry: Entry | None) -> str:
    """Return the record's words for how a file is gone, which say no more than is known."""
    if entry is None or entry.state == State.MISSING:
        return "missing from"
    return "excluded from the checks at" if entry.excluded else "on storage that was offline, at"


def _gone(run: Run, scope: bytes, force: bool) -> Iterator[Entry]:
    root, found = run.collection.root, False
    is_excluded = run.catalog.has_excluded(scope) and folder_at(run.collection, scope) is None
    for entry in list(run.catalog.under(scope)):
        if entry.forgotten:
            continue
        # A folder stands for its excluded files only if it is itself what is excluded.
        excluded = entry.excluded and (entry.path == scope or is_excluded)
        # The mark of a pattern that has gone stays for as long as the walk cannot get there.
        is_offline = any(folder in run.tally.offline for folder in paths.descent(entry.folder))
        left_alone = entry.excluded and entry.state != State.MISSING and not is_offline
        if not excluded and (left_alone or has_file(run.collection.storage, entry.path)):
            continue
        if entry.state != State.MISSING and not (force or excluded):
            raise OfflineError(
                f"{os.fsdecode(entry.path)} is on storage that is offline; mount it, or use "
                "--force if it is gone for good"
            )
        found = True
        yield entry
    if not found:
        where = os.fsdecode(paths.absolute(root, scope))
        hint = "only a missing or excluded file can be forgotten"
        if run.catalog.has_excluded(scope):
            hint = "to give up an excluded file, name it, or the folder that is excluded"
        raise UsageError(f"nothing at {where} is missing; {hint}")
