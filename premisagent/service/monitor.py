"""The watcher's threads for alerts and metrics, so that neither can hold up the watching."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from premisagent.model.errors import PremisAgentError
from premisagent.model.telling import Telling
from premisagent.service.alerting import Alerter
from premisagent.service.channels import channels
from premisagent.service.metrics import Metrics, Subject
from premisagent.service.station import Station
from premisagent.store.catalog import catalog_stamp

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
class _Post:
    alerter: Alerter
    due: float
    seen: object = None
    trouble_at: float = 0.0
    flood_since: float | None = None
    retry: float = 0.0


class Monitor:
    """`telling` and `stations` are replaced when the configuration is reloaded."""

    def __init__(self, telling: Telling, stop: threading.Event) -> None:
        self.telling = telling
        self.stations: list[Station] = []
        self.metrics = Metrics(self._subjects)
        self._stop = stop
        self._posts: dict[Station, _Post] = {}
        self._written: tuple[float, object, str] = (-_METRICS_EVERY, None, "")
        self.threads = [
            threading.Thread(target=self._repeat, args=(work,), daemon=True)
            for work in (self._alert, self.write_metrics)
        ]

    def _repeat(self, work: Callable[[], None]) -> None:
        while not self._stop.wait(_TICK):
            work()

    def _subjects(self) -> list[Subject]:
        return [
            Subject(
                collection=station.collection,
                scope=station.scope,
                errors=frozenset(station.reporter.errors),
                backlog=station.backlog,
                bytes_read=station.reporter.bytes_read,
                succeeded_at=station.reporter.succeeded_at or 0.0,
            )
            for station in self.stations
        ]

    def write_metrics(self) -> None:
        path, (then, before, failure) = self.telling.metrics_file, self._written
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
        ways = channels(self.telling)
        fresh = time.monotonic() + _QUIET
        self._posts = {
            s: self._posts.get(s) or _Post(Alerter("watch", ways), fresh) for s in self.stations
        }
        for station, post in self._posts.items():
            post.alerter.channels = ways
            if ways and _is_due(station, post):
                _send(station, post)


def _is_due(station: Station, post: _Post) -> bool:
    now, trouble_at = time.monotonic(), station.reporter.trouble_at
    is_busy = station.backlog > _BUSY
    if trouble_at == post.trouble_at:
        return now >= post.due and not (is_busy and now < post.due + _LONGEST_FLOOD)
    post.flood_since = post.flood_since or now
    quiet = now - trouble_at >= _QUIET * (5 if is_busy else 1)
    return quiet or now - post.flood_since >= _LONGEST_FLOOD


def _send(station: Station, post: _Post) -> None:
    post.trouble_at, post.flood_since = station.reporter.trouble_at, None
    errors = list(station.reporter.errors)
    state = (catalog_stamp(station.collection), errors, list(post.alerter.channels))
    if post.retry or state != post.seen:
        post.seen = state
        failures = post.alerter.alert(station.collection, errors)
        for failure in failures:
            log.warning("%s", failure)
        post.retry = min(max(post.retry * 2, _FIRST_RETRY), _SLOWEST_RETRY) if failures else 0.0
    post.due = time.monotonic() + (post.retry or _LOOK_EVERY)
