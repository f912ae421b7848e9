"""Watch one collection until it has to be started again: its hints, its listener and its lanes."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from premisagent.commands.logged_run import perform
from premisagent.commands.scan import Scan
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.errors import PremisAgentError, problem_of
from premisagent.model.settings import DEFAULT_RESCAN_EVERY, DEFAULT_SETTLE, Options
from premisagent.pipeline.requirements import Checks
from premisagent.pipeline.select.read_order_and_limits import Limits
from premisagent.service.watch.background_checks import BackgroundChecks
from premisagent.service.watch.findings_log import FindingsLog, RunKind
from premisagent.service.watch.hints import Hints, Queue
from premisagent.service.watch.inotify import Listener
from premisagent.service.watch.inotify_or_polling import InotifyOrPolling
from premisagent.service.watch.lanes import Lane, Step
from premisagent.service.watch.timers import Timer
from premisagent.service.watch.wait_until_settled import DiscoveryGate, SettleCheck, WatchGate
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection

log = logging.getLogger(__name__)
_FOR_EVER = float("inf")
_RETRY_AFTER = 30.0
_MOST_PROMOTIONS = 200


class Session:
    def __init__(
        self,
        collection: Collection,
        scope: bytes,
        options: Options,
        scan: Scan,
        findings: FindingsLog,
        wake: Callable[[], None],
    ) -> None:
        self._collection, self._scope, self._options = collection, scope, options
        self._findings = findings
        self._top = paths.absolute(collection.root, scope)
        self._scan = scan
        self._stop = threading.Event()
        settle = DEFAULT_SETTLE if options.settle is None else options.settle
        self.hints = Hints(settle, wake)
        self._settle_check = SettleCheck(collection, self._top, self.hints, options)
        self._next_poll, self._next_rescan, self._next_check = Timer(), Timer(), Timer()
        self._backlog_before = time.time()
        """While a scan of everything is running: when it began."""
        self._lanes = {
            Queue.SMALL: self._lane("small files", partial(self._files, Queue.SMALL)),
            Queue.MEDIUM: self._lane("medium files", partial(self._files, Queue.MEDIUM)),
            Queue.LARGE: self._lane("large files", partial(self._files, Queue.LARGE)),
            Queue.FOLDERS: self._lane("folders", self._discover),
            Queue.RENAMED_FOLDERS: self._lane("rescans", self._rescan),
        }
        wake_to_poll = self._lanes[Queue.FOLDERS].wake
        self.changes = InotifyOrPolling(
            self._top, collection.capabilities, options.poll, wake_to_poll
        )
        self.lanes = list(self._lanes.values())
        if options.verify_every:
            checks = BackgroundChecks(scope, options.verify_every, options.verify_window)
            self.lanes.append(self._lane("checks", partial(self._check, checks), options.rate))

    def start(self, poll_because: str = "") -> None:
        """Listen first and scan second, so that nothing falls between the two."""
        listener = partial(Listener, self._collection, self._scope, self.hints, self._events_lost)
        self.changes.start(listener, poll_because)
        for lane in self.lanes:
            lane.start()

    def stop(self, timeout: float) -> None:
        self._stop.set()
        for lane in self.lanes:
            lane.wake()
        self.changes.stop()
        deadline = time.monotonic() + timeout
        for lane in self.lanes:
            if lane.is_alive():
                lane.join(max(0.0, deadline - time.monotonic()))

    @property
    def backlog(self) -> int:
        return len(self.hints) + self._lanes[Queue.RENAMED_FOLDERS].files_left

    def dispatch_settled(self) -> float:
        """Hand what has settled to the lanes, and return how long there is nothing to do."""
        self.changes.poll_if_inotify_failed()
        if self.hints.overflowed:
            self.hints.overflowed = False
            self._rescan_soon()
        queues = set()
        for _ in range(_MOST_PROMOTIONS):
            outcome = self._settle_check.promote_next()
            if outcome is False:
                break
            queues.add(outcome)
        due = self.hints.next_due()
        if due is not None:
            queues.add(Queue.SMALL)  # so that it loads its engines while the file settles
        for queue in self._lanes.keys() & queues:
            self._lanes[queue].wake()
        return _FOR_EVER if due is None else max(0.0 if outcome else 0.02, due - time.monotonic())

    def _lane(self, name: str, step: Step, rate: int | None = None) -> Lane:
        pool = Pool(self._options.jobs, self._options.time_limit, rate)
        return Lane(name, partial(self._guarded, step), pool, self._stop)

    def _guarded(self, step: Step, lane: Lane) -> float:
        """Report what goes wrong, and have a later rescan make up for the work that was lost."""
        try:
            return step(lane)
        except (PremisAgentError, OSError) as error:
            if not self._stop.is_set():
                self._findings.failed(problem_of(error))
                self._rescan_soon(_RETRY_AFTER)
            return _RETRY_AFTER

    def _events_lost(self) -> None:
        log.warning(
            "the kernel's event queue overflowed, so %s is rescanned; if this is frequent, "
            "raise the sysctl fs.inotify.max_queued_events",
            os.fsdecode(self._top),
        )
        self._rescan_soon()

    def _rescan_soon(self, delay: float = 0.0) -> None:
        self._next_rescan.bring_forward(delay)
        if not delay:
            self._lanes[Queue.RENAMED_FOLDERS].wake()

    def _run(self, lane: Lane, kind: RunKind, scopes: Iterable[bytes], **steps: Any) -> None:
        listed = list(scopes)
        replace(self._collection).require_writable()  # a copy, which remembers no earlier answer
        work = partial(self._scan.with_steps(**steps).work, listed)
        log_as = ("watch", self._scope) if kind is RunKind.RESCAN else None
        summary = perform(self._collection, lane.pool, lane.control, work, log_as=log_as)
        if self._stop.is_set():
            summary = replace(summary, errors=(), error_causes=())
        elif summary.errors and kind is not RunKind.RESCAN:
            self._rescan_soon(_RETRY_AFTER)
        self._findings.run_ended(kind, listed, summary)

    def _files(self, queue: Queue, lane: Lane) -> float:
        batch = self.hints.take(queue)
        if not batch:
            if queue is Queue.SMALL and self.hints.next_due() is not None:
                lane.keep_workers()
                lane.pool.engines(self._collection.engines)
            return _FOR_EVER
        try:
            self._run(lane, RunKind.FILES, batch, gate=WatchGate(self._settle_check, batch))
        finally:
            self.hints.done(batch)
        return 0.0

    def _discover(self, lane: Lane) -> float:
        if self.changes.poll_every and self._next_poll.left <= 0:
            gate = DiscoveryGate(self._settle_check, backlog_before=lambda: self._backlog_before)
            self._run(lane, RunKind.DISCOVERY, [self._scope], gate=gate)
            self._next_poll.set(self.changes.poll_every)
        batch = self.hints.take(Queue.FOLDERS)
        if not batch:
            return self._next_poll.left if self.changes.poll_every else _FOR_EVER
        try:
            self._run(lane, RunKind.DISCOVERY, batch, gate=DiscoveryGate(self._settle_check, batch))
        finally:
            self.hints.done(batch)
        return 0.0

    def _rescan(self, lane: Lane) -> float:
        if self._files(Queue.RENAMED_FOLDERS, lane) == 0:
            return 0.0
        if self._next_rescan.left <= 0:
            self._next_rescan.set(_FOR_EVER)
            self._backlog_before = time.time()
            try:
                self._run(lane, RunKind.RESCAN, [self._scope], gate=WatchGate(self._settle_check))
            finally:
                self._backlog_before = -_FOR_EVER
            self._rescan_soon(self._options.rescan_every or DEFAULT_RESCAN_EVERY)
        return min(self._next_rescan.left, _RETRY_AFTER)

    def _check(self, schedule: BackgroundChecks, lane: Lane) -> float:
        left = schedule.time_left()
        if left == 0:
            return _RETRY_AFTER
        if self._next_check.left <= 0:
            with Catalog.open(self._collection, writable=False) as catalog:
                batch = schedule.next_batch(catalog)
            self._next_check.set(batch.pause)
            if batch.files:
                gate, limits = WatchGate(self._settle_check), Limits(max_time=left)
                checks = Checks(
                    quick=self._scan.steps.on_change is None,
                    refresh_sidecars=self._options.refresh_sidecars or 0.0,
                )
                self._run(lane, RunKind.CHECK, batch.files, gate=gate, checks=checks, limits=limits)
        return self._next_check.left
