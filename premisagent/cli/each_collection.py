"""Run `scan` or `verify` as cron does: over each collection, with alerts and metrics."""

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from premisagent.cli import options
from premisagent.cli.output import summaries, terminal
from premisagent.model.errors import BusyError, PremisAgentError
from premisagent.model.monitoring import Monitoring
from premisagent.model.settings import Options
from premisagent.model.states import Summary, worst

if TYPE_CHECKING:
    from premisagent.pipeline.control import Control
    from premisagent.store.collection import Collection

_VERBS = {"scan": "Scanned", "verify": "Verified"}


def run_each(
    command: str,
    path: str | None,
    flags: dict[str, Any],
    action: Callable[[str, Options, "Control"], Summary],
) -> int:
    """One collection's failure does not keep the next from its turn."""
    from premisagent.store.locate import locate

    monitoring = Monitoring() if flags["dry_run"] else options.monitoring_from(flags)
    codes, outcomes = [], []
    for target, settings in options.targets([] if path is None else [path], flags):
        errors: tuple[str, ...] = ()
        with terminal.attended(quiet=flags["quiet"]) as control:
            try:
                summary = action(target, settings, control)
            except PremisAgentError as error:
                terminal.complain(str(error))
                codes.append(error.exit_code)
                if flags["as_json"] and error.exit_code == 3:
                    summaries.say_failure(target, error)
                # A slip of whoever typed the command is theirs to see; a bad setting is not.
                typed = error.exit_code == 2 and settings.root is None
                errors = () if typed or isinstance(error, BusyError) else (str(error),)
            else:
                codes.append(summaries.report(summary, flags, _VERBS[command]))
                errors = summary.errors
        if control.stop.is_set():
            break
        if monitoring != Monitoring():
            with contextlib.suppress(PremisAgentError):  # told already, as the run failed on it
                outcomes.append((locate(target, settings)[0], errors))
                _alert(command, monitoring, *outcomes[-1])
    if monitoring.metrics_file and outcomes:
        codes.append(_write_metrics(monitoring.metrics_file, outcomes))
    return worst(codes)


def _alert(
    command: str, monitoring: Monitoring, collection: "Collection", errors: tuple[str, ...]
) -> None:
    from premisagent.service.alerts.channels import channels
    from premisagent.service.alerts.send import Alerter

    if ways := channels(monitoring):
        for failure in Alerter(command, ways).alert(collection, errors):
            terminal.complain(failure, "warning")


def _write_metrics(path: str, outcomes: list[tuple["Collection", tuple[str, ...]]]) -> int:
    from premisagent.service.metrics import CollectionState, Metrics

    subjects = [
        CollectionState(collection=each, errors=frozenset(errors)) for each, errors in outcomes
    ]
    try:
        Metrics(lambda: subjects).write(path)
    except PremisAgentError as error:
        terminal.complain(str(error))
        return error.exit_code
    return 0
