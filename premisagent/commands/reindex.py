"""Rebuild the catalog from the sidecars, and the sidecars from the catalog."""

from collections.abc import Iterator
from functools import partial

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import recorded
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.settings import Options, Prefer
from premisagent.model.states import State, Summary
from premisagent.pipeline.decide.build_change import access_without_file, change_for
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Update
from premisagent.pipeline.steps import Steps
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.lookup import look_up, settle_dispute


def reindex(path: PathLike, options: Options, control: Control, prefer: Prefer | None) -> Summary:
    """Rebuild each from the other. A record new to the catalog is ok only once it is checked."""
    collection, scopes = recorded([path], options)

    def work(run: Run) -> None:
        settle = (partial(settle_dispute, run.catalog, prefer),) if prefer else ()
        run.look_at(scopes, Steps(describe=Describe.SIDECARS, after_lookup=settle))
        if not run.stopped():
            run.commit(_sidecars_of_the_missing(run, scopes[0]))
            run.catalog.check_integrity()

    command = ExclusiveCommand("reindex", collection, scopes, options, control)
    return command.perform(work, with_verdict=True)


def _sidecars_of_the_missing(run: Run, scope: bytes) -> Iterator[Update]:
    """Give each missing file a sidecar, or it would be lost from view with the catalog."""
    collection = run.collection
    for entry in list(run.catalog.problems(scope)):
        if entry.state != State.MISSING or run.offline.offline_above(entry.folder) is not None:
            continue
        lookup = look_up(collection, run.catalog, entry.path)
        access = access_without_file(collection, lookup)
        if lookup.sidecar is None and lookup.record and access:
            missing = FileState(State.MISSING, entry.detail)
            yield Update.of(change_for(collection, lookup, lookup.record, missing, access))
