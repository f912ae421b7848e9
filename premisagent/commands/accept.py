"""Record that a change to a file was meant."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import recorded
from premisagent.model import paths
from premisagent.model.lifecycle import Approval, infection_accepted, invalid_package_accepted
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.record import Record
from premisagent.model.settings import AcceptOnly, Options
from premisagent.model.states import State, Summary
from premisagent.pipeline.amend import amend
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.steps import Steps
from premisagent.storage.interface import has_file
from premisagent.store.catalog import path_problems
from premisagent.store.collection import packages
from premisagent.store.locate.find_collection import PathLike, no_record


def accept(
    given: Sequence[PathLike],
    options: Options,
    control: Control,
    approval: Approval,
    only: AcceptOnly | None = None,
) -> Summary:
    """Accept each named file, and each changed file below a named folder."""
    collection, scopes = recorded(given, options)
    steps = Steps(describe=Describe.NOTHING, on_change=approval)

    def work(run: Run) -> None:
        if only in (None, AcceptOnly.CHANGE):
            run.look_at(scopes, steps)
        if only in (None, AcceptOnly.VIRUS):
            _accept_infections(run, scopes, approval, is_explicit=bool(only))
        if only is AcceptOnly.PACKAGE or (approval.is_forced and not only):
            for scope in scopes:
                _accept_invalid_package(run, scope, approval)

    summary = ExclusiveCommand("accept", collection, scopes, options, control).perform(work)
    if summary.unrecorded and not (any(summary.counts.values()) or summary.accepted):
        raise no_record(collection, scopes[0])
    return replace(summary, scopes=tuple(map(paths.as_text, scopes)))


def _accept_infections(
    run: Run, named: Sequence[bytes], approval: Approval, *, is_explicit: bool
) -> None:
    """Accept those of named files only, and none unawares with its folder or with a change."""
    entries = run.catalog.entries([p for p in named if paths.as_text(p) not in run.tally.accepted])
    infected = [e.path for e in entries if e.is_infected and (is_explicit or e.state == State.OK)]
    done = amend(run, infected, lambda _, old: infection_accepted(old, approval, time.time_ns()))
    for path in (each for each in map(paths.as_text, infected) if each not in done):
        run.tally.add(Problem(Cause.BAD_RECORD, path, f"{path} has a bad record to settle first"))
    run.tally.accepted += done
    run.tally.faults = [each for each in run.tally.faults if each.path not in done]


def _accept_invalid_package(run: Run, package: bytes, approval: Approval) -> None:
    """Put the decision into the record of the file that declares the package."""
    for path, state, why in path_problems.at_or_below(run.catalog, package):
        if path == package and state == path_problems.INVALID_PACKAGE:
            declared = [paths.join(package, name) for name in packages.DECLARATIONS]
            if not any(map(run.catalog.entry, declared)):  # as in a catalog from a backup
                storage = run.collection.storage
                run.look_at([each for each in declared if has_file(storage, each)][:1], Steps())
            files = [each for each in declared if run.catalog.entry(each)][:1]
            amend(run, files, partial(_with_acceptance, approval, why))
            path_problems.update(run.catalog, [package], [])
            run.tally.accepted.append(paths.as_text(package or b"."))


def _with_acceptance(approval: Approval, why: str, _path: bytes, record: Record) -> Record:
    return invalid_package_accepted(record, approval, why, time.time_ns())
