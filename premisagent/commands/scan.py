"""Describe what is new in a collection, and report what has changed."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import require_known, workers_for
from premisagent.model.facts import Stat
from premisagent.model.inspection import Tools
from premisagent.model.lifecycle import Approval
from premisagent.model.settings import OnChange, Options
from premisagent.model.states import Summary
from premisagent.model.times import SECOND
from premisagent.pipeline.commit.tally import Tally
from premisagent.pipeline.progress_and_stop import Control, OpenGate
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.select.inspection_request import Inspect
from premisagent.pipeline.steps import Steps
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike, is_bare, locate, not_a_collection
from premisagent.store.locate.known_roots import known_root

if TYPE_CHECKING:
    from premisagent.profiles.profile import Profile


_LONGEST_PAUSE = 600 * SECOND


@dataclass(frozen=True)
class Scan:
    """A scan under some options, which the watcher makes many of."""

    steps: Steps
    profile: "Profile | None"
    tools: Tools

    @classmethod
    def under(cls, options: Options) -> "Scan":
        accepts = options.on_change is OnChange.ACCEPT
        steps = Steps(on_change=Approval("accepted by the setting on-change") if accepts else None)
        steps = replace(steps, skip_offline=bool(options.skip_offline))
        if options.profile is None:
            return cls(steps, None, options.inspection_tools)
        from premisagent.profiles.profile import load_profile

        return cls(steps, load_profile(options.profile), options.inspection_tools)

    def with_steps(self, **changed: Any) -> "Scan":
        return replace(self, steps=replace(self.steps, **changed))

    def locate(self, path: PathLike, options: Options) -> tuple[Collection, bytes]:
        collection, scope = locate(path, options)
        if self.profile:
            collection = collection.implemented_by(self.profile.implementer, self.profile.name)
        return collection, scope

    def work(self, scopes: Sequence[bytes], run: Run) -> None:
        steps = self.steps
        if run.collection.settings.inspect:
            steps = replace(steps, inspect=Inspect(self.tools))
        if self.profile is None:
            run.look_at(scopes, steps)
            return
        from premisagent.commands.annotate import relate_new_files
        from premisagent.pipeline.decide.apply_profile import Annotator

        annotator = Annotator(self.profile, run.collection.root, run.catalog)
        after_decision = (annotator.annotate_new, *steps.after_decision)
        run.look_at(scopes, replace(steps, after_decision=after_decision))
        if self.profile.relates_files and annotator.new_files and not run.stopped():
            relate_new_files(run, self.profile, annotator.new_files)


class _PassOverWriters(OpenGate):
    """Leaves a new file that is still being written to the next scan."""

    def __init__(self, run: Run) -> None:
        self._storage, self._catalog = run.collection.storage, run.catalog

    def holds(self, path: bytes, stat: Stat) -> bool:
        is_fresh = time.time_ns() - stat.ctime < _LONGEST_PAUSE
        return is_fresh and not self._catalog.entry(path) and self._storage.has_writer(path)


def scan(
    path: PathLike,
    options: Options,
    control: Control,
    *,
    dry_run: bool = False,
    reidentify: bool = False,
) -> Summary:
    wanted = Scan.under(options)
    if reidentify:
        wanted = wanted.with_steps(describe=Describe.AGAIN)
    collection, scope = wanted.locate(path, options)
    require_known(collection, scope)
    if not collection.has_state and is_bare(collection.root):
        if known_root(collection.root) or not collection.capabilities.is_mounted:
            raise not_a_collection(collection)
        # A state made in a bare mount point would pass for the collection's own.
        tally = Tally()
        root = os.fsdecode(collection.root)
        tally.warnings[f"{root} is empty; if it should hold files, its storage is offline"] = None
        return tally.summary(collection.commands)

    def work(run: Run) -> None:
        gate = OpenGate() if options.settle is None else _PassOverWriters(run)
        wanted.with_steps(gate=gate).work([scope], run)

    command = ExclusiveCommand("scan", collection, [scope], options, control, dry_run)
    with workers_for(options) as workers:
        summary = command.perform(work, workers, with_verdict=True)
    return _with_disputes(summary, collection) if options.format_plan else summary


def _with_disputes(summary: Summary, collection: Collection) -> Summary:
    """Say where the plan is in two minds about a format that was just identified."""
    plan = collection.format_plan
    disputes = [
        f"the format plan's rows for {each.puid} disagree: {advice.risk}; {advice.action}"
        for each in summary.formats
        if (advice := plan.get(each.puid)) and advice.is_disputed
    ]
    return replace(summary, warnings=(*summary.warnings, *(each.rstrip("; ") for each in disputes)))
