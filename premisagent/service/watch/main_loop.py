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
from premisagent.model.monitoring_settings import Monitoring
from premisagent.model.quantities import counted
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.model.text import printable
from premisagent.service.systemd import Notifier
from premisagent.service.watch.alerts_and_metrics import AlertsAndMetrics
from premisagent.service.watch.supervisor import Supervisor
from premisagent.storage.sleep import sleep

log = logging.getLogger(__name__)
_TICK = 0.2
_STOP_WITHIN = 4.0
_LEAST_SILENCE = 3.0


@dataclass(frozen=True)
class WatchSettings:
    targets: tuple[tuple[str, Options], ...]
    monitoring: Monitoring


class Watcher:
    def __init__(
        self, load: Callable[[], WatchSettings], on_summary: Callable[[Summary], None]
    ) -> None:
        """`load` is called again on each SIGHUP."""
        self._load, self._on_summary = load, on_summary
        self._notifier = Notifier()
        self._stop = threading.Event()
        self._outputs = AlertsAndMetrics(Monitoring(), self._stop)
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
            self._apply(self._load())
            for thread in self._outputs.threads:
                thread.start()
            while not self._signals - {signal.SIGHUP}:
                if signal.SIGHUP in self._signals:
                    self._signals.remove(signal.SIGHUP)
                    self._reload()
                self._report()
                sleep(_TICK)
        finally:
            self._notifier.send("STOPPING=1")
            self._stop.set()
            _close(self._outputs.supervisors)
            self._server.close()

    def _reload(self) -> None:
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        self._status = ""
        try:
            self._apply(self._load())
        except PremisAgentError as error:
            log.error("the configuration was not reloaded, and the old one stays: %s", error)
        else:
            log.info("the configuration was reloaded")

    def _apply(self, settings: WatchSettings) -> None:
        """Put settings into force. All that can be refused comes before anything is changed."""
        outputs, running = self._outputs, self._outputs.supervisors
        # A profile, a format plan or a signature file may have been replaced under the same name.
        unchanged = {
            (each.path, each.options): each
            for each in running
            if not (each.options.profile or each.options.format_plan or each.options.signature_file)
        }
        supervisors = [
            unchanged.get(each) or Supervisor(*each, self._on_summary) for each in settings.targets
        ]
        states = [supervisor.collection.state for supervisor in supervisors]
        if twice := next((s for s in supervisors if states.count(s.collection.state) > 1), None):
            root = os.fsdecode(twice.collection.root)
            raise UsageError(f"two of the paths are in the collection {root}; watch that")
        if settings.monitoring.metrics_listen != outputs.monitoring.metrics_listen:
            server = ExitStack()
            if settings.monitoring.metrics_listen:
                server.enter_context(outputs.metrics.served(*settings.monitoring.metrics_listen))
            self._server.close()
            self._server = server
        _close([supervisor for supervisor in running if supervisor not in supervisors])
        outputs.supervisors, outputs.monitoring = supervisors, settings.monitoring
        for supervisor in supervisors:
            if supervisor not in running:
                supervisor.open(wait_if_busy=bool(running))

    def _report(self) -> None:
        supervisors = self._outputs.supervisors
        if not all(thread.is_alive() for thread in (*supervisors, *self._outputs.threads)):
            raise PremisAgentError("a part of the watcher has failed, so it stops; start it again")
        if all(supervisor.is_ready for supervisor in supervisors):
            status = _status_of(supervisors)
            if status != self._status:
                self._notifier.send(*["READY=1"] * (not self._status), f"STATUS={status}")
                self._status = status
        interval = self._notifier.watchdog
        if interval and time.monotonic() - self._fed_at >= interval / 4:
            limit = max(interval / 2, _LEAST_SILENCE)
            stuck = [supervisor.path for supervisor in supervisors if supervisor.silent_for > limit]
            if not stuck:
                self._notifier.send("WATCHDOG=1")
                self._fed_at = time.monotonic()
            elif not self._stuck:
                log.error("the work on %s makes no progress; is its storage hung?", stuck[0])
            self._stuck = bool(stuck)


def _status_of(supervisors: list[Supervisor]) -> str:
    for supervisor in supervisors:
        for error in supervisor.findings.errors:
            return printable(supervisor.findings.commands.statement(error))
    return f"watching {counted(len(supervisors), 'folder')}"


def _close(supervisors: list[Supervisor]) -> None:
    for supervisor in supervisors:
        supervisor.close()
    deadline = time.monotonic() + _STOP_WITHIN
    for supervisor in supervisors:
        if supervisor.is_alive():
            supervisor.join(max(0.0, deadline - time.monotonic()))
