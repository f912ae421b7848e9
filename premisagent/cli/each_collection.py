"""Run `scan`, `verify` or `inspect` as cron does: over each collection, with alerts and metrics."""

import contextlib
import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.errors import BusyError, PremisAgentError, in_plain_words, problem_of
from premisagent.model.monitoring_settings import Monitoring
from premisagent.model.problems.causes import Problem
from premisagent.model.settings import Options
from premisagent.model.states import Summary, worst
from premisagent.storage.choose_storage import real_name

if TYPE_CHECKING:
    from premisagent.pipeline.progress_and_stop import Control
    from premisagent.service.metrics import CollectionState

_VERBS = {"scan": "Scanned", "verify": "Verified"}


def run_each(
    command: str,
    path: str | None,
    flags: dict[str, Any],
    action: Callable[[str, Options, "Control"], Summary],
    report: Callable[[Summary, dict[str, Any]], int] | None = None,
) -> int:
    """One collection's failure does not keep the next from its turn."""
    monitoring = Monitoring() if flags["dry_run"] else options.monitoring_from(flags)
    report = report or partial(summaries.report, verb=_VERBS[command])
    codes, outcomes = [], []
    for target, settings in options.targets([] if path is None else [path], flags):
        with terminal.attended(quiet=flags["quiet"]) as control:
            try:
                summary = action(target, settings, control)
            except Exception as error:
                code, errors = _failed(command, target, settings, flags, error)
            else:
                code, errors = report(summary, flags), summary.error_causes
        codes.append(code)
        if monitoring != Monitoring() and errors is not None:
            outcomes.append(_state_of(target, settings, errors))
            if not control.stop.is_set():  # whoever stops it is waiting; the next run alerts
                _alert(command, monitoring, outcomes[-1])
        if control.stop.is_set():
            break
    if monitoring.metrics_file and outcomes:
        codes.append(_write_metrics(monitoring.metrics_file, outcomes))
    return worst(codes)


def _failed(
    command: str, target: str, settings: Options, flags: dict[str, Any], error: Exception
) -> tuple[int, tuple[Problem, ...] | None]:
    """Return the exit code, and the errors to alert; None if there is no collection to tell of."""
    from premisagent.commands.logged_run import log_failure
    from premisagent.store.locate.find_collection import locate

    if os.environ.get("PREMISAGENT_DEBUG") and not isinstance(error, PremisAgentError | OSError):
        raise error
    code, why = error.exit_code if isinstance(error, PremisAgentError) else 3, in_plain_words(error)
    terminal.complain(why)
    if flags["as_json"] and code == 3:
        summaries.say_failure(target, error)
    problem = problem_of(error)
    if isinstance(error, BusyError):
        return code, ()
    # A slip of whoever typed the command is theirs to see; a bad setting is not.
    if code == 2 and not flags.get("config"):
        return code, None
    with contextlib.suppress(PremisAgentError):
        collection, scope = locate(target, settings.only_where)
        if code == 2 and not os.path.lexists(target):
            return code, (problem,) if settings.root else None
        if not flags["dry_run"]:
            log_failure(collection, command, scope, problem.detail)
    return code, (problem,)


def _state_of(target: str, settings: Options, errors: tuple[Problem, ...]) -> "CollectionState":
    from premisagent.service.metrics import CollectionState
    from premisagent.store.collection.collection import Collection
    from premisagent.store.locate.find_collection import locate

    try:
        found = locate(target, settings.only_where)[0]
    except PremisAgentError:  # with no state to go by, its failure is told all the same
        found = Collection(os.fsencode(real_name(settings.root or target)), b"/dev/null/state")
    return CollectionState(collection=found, errors=errors, stale_after=settings.stale_after)


def _alert(command: str, monitoring: Monitoring, state: "CollectionState") -> None:
    from premisagent.service.alerts.channels import channels
    from premisagent.service.alerts.send import Alerter

    if ways := channels(monitoring):
        alerter = Alerter(command, ways)
        for failure in alerter.alert(state.collection, state.errors, state.stale_after):
            terminal.complain(failure, "warning")


def _write_metrics(path: str, states: list["CollectionState"]) -> int:
    from premisagent.service.metrics import Metrics

    try:
        Metrics(lambda: states).write(path)
    except PremisAgentError as error:
        terminal.complain(str(error))
        return error.exit_code
    return 0
