"""The watcher's main loop: signals, reloading, and the word to systemd that all is alive."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.quantities import counted
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.model.telling import Telling
from premisagent.model.text import printable
from premisagent.service.monitor import Monitor
from premisagent.service.station import Station
from premisagent.service.systemd import Notifier

log = logging.getLogger(__name__)
_TICK = 0.2
_STOP_WITHIN = 4.0
_LEAST_SILENCE = 3.0


@dataclass(frozen=True)
class Orders:
    targets: tuple[tuple[str, Options], ...]
    telling: Telling


class Watcher:
    def __init__(self, load: Callable[[], Orders], on_news: Callable[[Summary], None]) -> None:
        """`load` is called again on each SIGHUP."""
        self._load, self._on_news = load, on_news
        self._notifier = Notifier()
        self._stop = threading.Event()
        self._monitor = Monitor(Telling(), self._stop)
        self._server = ExitStack()
        self._signals: set[int] = set()
        self._status = ""
        self._fed_at = 0.0
        self._stuck = False

    def run(self) -> None:
        """Watch until SIGTERM or SIGINT."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda number, _: self._signals.add(number))
        # The threads that hear of new files make many short system calls, and after each they
        # would wait this long behind a busy lane.
        sys.setswitchinterval(0.0005)
        try:
            self._obey(self._load())
            for thread in self._monitor.threads:
                thread.start()
            while not self._signals - {signal.SIGHUP}:
                if signal.SIGHUP in self._signals:
                    self._signals.remove(signal.SIGHUP)
                    self._reload()
                self._report()
                time.sleep(_TICK)
        finally:
            self._notifier.send("STOPPING=1")
            self._stop.set()
            _close(self._monitor.stations)
            self._server.close()

    def _reload(self) -> None:
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        self._status = ""
        try:
            self._obey(self._load())
        except PremisAgentError as error:
            log.error("the configuration was not reloaded, and the old one stays: %s", error)
        else:
            log.info("the configuration was reloaded")

    def _obey(self, orders: Orders) -> None:
        """All that can be refused comes before anything is changed."""
        monitor = self._monitor
        running = {(station.path, station.options): station for station in monitor.stations}
        # A profile or a format plan may have been edited under the same name.
        unchanged = {k: s for k, s in running.items() if not (k[1].profile or k[1].format_plan)}
        stations = [unchanged.get(each) or Station(*each, self._on_news) for each in orders.targets]
        states = [station.collection.state for station in stations]
        if twice := next((s for s in stations if states.count(s.collection.state) > 1), None):
            root = os.fsdecode(twice.collection.root)
            raise UsageError(f"two of the paths are in the collection {root}; watch that")
        if orders.telling.metrics_listen != monitor.telling.metrics_listen:
            server = ExitStack()
            if orders.telling.metrics_listen:
                server.enter_context(monitor.metrics.served(*orders.telling.metrics_listen))
            self._server.close()
            self._server = server
        _close([station for station in monitor.stations if station not in stations])
        monitor.stations, monitor.telling = stations, orders.telling
        for station in stations:
            if station not in running.values():
                station.open(patient=bool(running))

    def _report(self) -> None:
        stations = self._monitor.stations
        if not all(thread.is_alive() for thread in (*stations, *self._monitor.threads)):
            raise PremisAgentError("a part of the watcher has failed, so it stops; start it again")
        if all(station.is_ready for station in stations):
            errors = [error for station in stations for error in station.reporter.errors]
            status = (
                printable(errors[0]) if errors else f"watching {counted(len(stations), 'folder')}"
            )
            if status != self._status:
                self._notifier.send(*["READY=1"] * (not self._status), f"STATUS={status}")
                self._status = status
        interval = self._notifier.watchdog
        if interval and time.monotonic() - self._fed_at >= interval / 4:
            limit = max(interval / 2, _LEAST_SILENCE)
            stuck = [station.path for station in stations if station.silent_for > limit]
            if not stuck:
                self._notifier.send("WATCHDOG=1")
                self._fed_at = time.monotonic()
            elif not self._stuck:
                log.error("the work on %s makes no progress; is its storage hung?", stuck[0])
            self._stuck = bool(stuck)


def _close(stations: list[Station]) -> None:
    for station in stations:
        station.close()
    deadline = time.monotonic() + _STOP_WITHIN
    for station in stations:
        if station.is_alive():
            station.join(max(0.0, deadline - time.monotonic()))
