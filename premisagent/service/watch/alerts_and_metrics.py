"""The watcher's threads for alerts and metrics, so that neither can hold up the watching."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from premisagent.model.errors import PremisAgentError
from premisagent.model.monitoring_settings import Monitoring
from premisagent.service.alerts.channels import channels
from premisagent.service.alerts.send import Alerter
from premisagent.service.metrics import CollectionState, Metrics
from premisagent.service.watch.supervisor import Supervisor
from premisagent.store.catalog.catalog import catalog_stamp

log = logging.getLogger(__name__)
_TICK = 0.5
# A flood is over once it has been quiet for a moment. One that never is gets told now and then.
_QUIET, _LONGEST_FLOOD = 3.0, 300.0
_BUSY = 20
"""With a larger backlog, a flood may have more to come."""
_FIRST_RETRY, _SLOWEST_RETRY = 5.0, 900.0
_LOOK_EVERY = 60.0
"""For problems that other commands have found."""
_METRICS_EVERY, _METRICS_AT_MOST_EVERY = 15.0, 1.0


@dataclass
class _AlertState:
    alerter: Alerter
    due: float
    seen: object = None
    trouble_at: float = 0.0
    flood_since: float | None = None
    retry: float = 0.0


class AlertsAndMetrics:
    """`monitoring` and `supervisors` are replaced when the configuration is reloaded."""

    def __init__(self, monitoring: Monitoring, stop: threading.Event) -> None:
        self.monitoring = monitoring
        self.supervisors: list[Supervisor] = []
        self.metrics = Metrics(self._subjects)
        self._stop = stop
        self._alert_states: dict[Supervisor, _AlertState] = {}
        self._written: tuple[float, object, str] = (-_METRICS_EVERY, None, "")
        self.threads = [
            threading.Thread(target=self._repeat, args=(work,), daemon=True)
            for work in (self._alert, self.write_metrics)
        ]

    def _repeat(self, work: Callable[[], None]) -> None:
        while not self._stop.wait(_TICK):
            work()

    def _subjects(self) -> list[CollectionState]:
        return [
            CollectionState(
                collection=supervisor.collection,
                scope=supervisor.scope,
                errors=tuple(supervisor.findings.errors),
                stale_after=supervisor.options.stale_after,
                backlog=supervisor.backlog,
                bytes_read=supervisor.findings.bytes_read,
                succeeded_at=supervisor.findings.succeeded_at or 0.0,
            )
            for supervisor in self.supervisors
        ]

    def write_metrics(self) -> None:
        path, (then, before, failure) = self.monitoring.metrics_file, self._written
        if path is None or time.monotonic() - then < _METRICS_AT_MOST_EVERY:
            return
        now = [(each, catalog_stamp(each.collection)) for each in self._subjects()]
        if now != before or time.monotonic() - then > _METRICS_EVERY:
            try:
                self.metrics.write(path)
                failure = ""
            except PremisAgentError as error:
                if str(error) != failure:
                    log.error("%s", error)
                failure = str(error)
            self._written = (time.monotonic(), now, failure)

    def _alert(self) -> None:
        ways = channels(self.monitoring)
        fresh = time.monotonic() + _QUIET
        self._alert_states = {
            s: self._alert_states.get(s) or _AlertState(Alerter("watch", ways), fresh)
            for s in self.supervisors
        }
        for supervisor, alerts in self._alert_states.items():
            alerts.alerter.channels = ways
            if ways and _is_due(supervisor, alerts):
                _send(supervisor, alerts)


def _is_due(supervisor: Supervisor, alerts: _AlertState) -> bool:
    now, trouble_at = time.monotonic(), supervisor.findings.trouble_at
    is_busy = supervisor.backlog > _BUSY
    if trouble_at == alerts.trouble_at:
        return now >= alerts.due and not (is_busy and now < alerts.due + _LONGEST_FLOOD)
    alerts.flood_since = alerts.flood_since or now
    quiet = now - trouble_at >= _QUIET * (5 if is_busy else 1)
    return quiet or now - alerts.flood_since >= _LONGEST_FLOOD


def _send(supervisor: Supervisor, alerts: _AlertState) -> None:
    alerts.trouble_at, alerts.flood_since = supervisor.findings.trouble_at, None
    errors = list(supervisor.findings.errors)
    state = (catalog_stamp(supervisor.collection), errors, list(alerts.alerter.channels))
    if alerts.retry or state != alerts.seen:
        alerts.seen = state
        failures = alerts.alerter.alert(
            supervisor.collection, errors, supervisor.options.stale_after
        )
        for failure in failures:
            log.warning("%s", failure)
        alerts.retry = min(max(alerts.retry * 2, _FIRST_RETRY), _SLOWEST_RETRY) if failures else 0.0
    alerts.due = time.monotonic() + (alerts.retry or _LOOK_EVERY)
