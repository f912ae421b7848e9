"""Read recorded files again, and compare them with every recorded digest."""

import os
import time
from dataclasses import replace
from functools import partial

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import recorded, workers_for
from premisagent.model.algorithms import Algorithm
from premisagent.model.notes import UNSIGNED_UNRECORDED
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.settings import Options
from premisagent.model.states import State, Summary
from premisagent.pipeline.decide.digital_signatures import check_signature, drop_failed_signature
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.select.read_order_and_limits import Limits
from premisagent.pipeline.stage_values import PathProblem
from premisagent.pipeline.steps import Steps
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike


def verify(
    path: PathLike,
    options: Options,
    control: Control,
    *,
    dry_run: bool = False,
    whole: bool = False,
) -> Summary:
    if whole:
        options = replace(options, older_than=None, max_time=None, max_bytes=None)
    collection, scopes = recorded([path], options)
    steps, finish = _steps(options, whole), partial(_require_some_record, collection, scopes[0])
    command = ExclusiveCommand("verify", collection, scopes, options, control, dry_run)
    with workers_for(options, options.rate) as workers:
        return command.perform(
            lambda run: run.look_at(scopes, steps), workers, finish=finish, with_verdict=True
        )


def _steps(options: Options, keeps_untrusted: bool) -> Steps:
    before = float("inf") if options.older_than is None else time.time() - options.older_than
    checks = Checks(before=before, refresh_sidecars=options.refresh_sidecars or 0.0)
    steps = Steps(
        describe=Describe.NOTHING,
        checks=replace(checks, quick=True),
        skip_offline=bool(options.skip_offline),
        limits=Limits(max_time=options.max_time, max_bytes=options.max_bytes),
        after_decision=() if keeps_untrusted else (drop_failed_signature,),
    )
    if not options.trust:
        return steps
    return replace(
        steps,
        checks=replace(checks, also=(Algorithm.SHA256,), every_record=True),
        on_unrecorded=_unsigned,
        after_decision=(check_signature(options.trust),),
    )


def _unsigned(path: bytes) -> PathProblem:
    return PathProblem(path, State.BAD_RECORD, UNSIGNED_UNRECORDED)


def _require_some_record(collection: Collection, scope: bytes, summary: Summary) -> Summary:
    known = sum(count for state, count in summary.counts.items() if state is not State.SKIPPED)
    if known or summary.not_due or summary.left_offline or summary.errors:
        return summary
    if summary.downloads and summary.downloads.objects:
        return summary
    with Catalog.open(collection, writable=False) as catalog:
        if not summary.unrecorded and next(catalog.under(scope), None):  # forgotten, or excluded
            return summary
    why = "nothing was checked, as no file there has a record"
    return summary.with_errors(Problem(Cause.NO_RECORDS, os.fsdecode(scope), why))
