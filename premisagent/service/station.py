"""Keep one collection watched, through whatever happens to its root, mounts or listener."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from premisagent.actions import session
from premisagent.actions.scan import scan_plan
from premisagent.disk import paths
from premisagent.disk.mounts import Mounts
from premisagent.model.errors import BusyError, OfflineError, PremisAgentError, UsageError
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.service.reporting import Reporter
from premisagent.service.shift import Shift
from premisagent.store.collection import Collection
from premisagent.store.locating import is_bare, locate

log = logging.getLogger(__name__)
_INSPECT_EVERY = 1.0
_STOP_WITHIN = 3.0
_MOST_DEATHS = 3


class Station(threading.Thread):
    def __init__(self, path: str, options: Options, on_news: Callable[[Summary], None]) -> None:
        """Raise UsageError if `path` cannot be watched at all."""
        super().__init__(name=f"station {path}", daemon=True)
        self.path, self.options = path, options
        self.plan = scan_plan(options)
        self._locate()
        self.top = paths.absolute(self.collection.root, self.scope)
        if options.root is None:  # a configured collection may be waiting for its storage
            session.require_known(self.collection, self.scope)
        if os.path.lexists(self.top) and not os.path.isdir(self.top):
            raise UsageError(f"{path} is not a folder")
        self.reporter = Reporter(self.collection.root, on_news)
        self.shift: Shift | None = None
        self._held = ExitStack()
        self._identity: object = None
        self._deaths = 0
        self.is_ready = False
        """It is listening, or has said why it cannot."""
        self._awake, self._stopping = threading.Event(), threading.Event()
        self._tended_at = time.monotonic()

    def open(self, *, patient: bool) -> None:
        """Begin to watch. Unless `patient`, raise BusyError if another watcher is there."""
        try:
            if patient and not self.collection.has_state:
                log.warning("%s has no records where they are to be kept, so all is new", self.path)
            self._claim(first=True)
        except (PremisAgentError, OSError) as error:
            if isinstance(error, BusyError) and not patient:
                raise
            self.reporter.failed(str(error))
        self.start()

    def close(self) -> None:
        self._stopping.set()
        self._awake.set()

    @property
    def silent_for(self) -> float:
        """For how long any part of it has been stuck."""
        lanes = self.shift.lanes if self.shift else []
        return max([time.monotonic() - self._tended_at, *(lane.silent_for for lane in lanes)])

    @property
    def backlog(self) -> int:
        return self.shift.backlog if self.shift else 0

    def run(self) -> None:
        inspected_at = time.monotonic()
        try:
            self._listen()
            self.is_ready = True
            while not self._stopping.is_set():
                self._awake.clear()
                self._tended_at = time.monotonic()
                if self._tended_at - inspected_at >= _INSPECT_EVERY:
                    inspected_at = self._tended_at
                    self._inspect()
                pause = self.shift.tend() if self.shift else _INSPECT_EVERY
                if not self._stopping.is_set():
                    self._awake.wait(min(pause, _INSPECT_EVERY))
        finally:
            self._end()

    def _inspect(self) -> None:
        where = os.fsdecode(self.top)
        try:
            if self.shift and self._identity != self._identify():
                log.warning("%s, its state or a mount in it was replaced; starting again", where)
                self._end()
            elif self.shift and self.shift.is_deaf:
                log.warning("the observer of %s has died; starting again", where)
                self._deaths += 1
                self._end()
            elif self.shift and not all(lane.is_alive() for lane in self.shift.lanes):
                raise RuntimeError(f"a thread that works on {where} has died")
            if self.shift is None:
                self._claim(first=False)
                self._listen()
        except (PremisAgentError, OSError) as error:
            self.reporter.failed(str(error))

    def _locate(self) -> None:
        found = locate(self.path, self.options)
        self.collection: Collection = found[0].implemented_by(*self.plan.implementer)
        self.scope: bytes = found[1]

    def _identify(self) -> object:
        try:
            found = [os.stat(path) for path in (self.top, self.collection.in_state(b"watch.lock"))]
        except OSError:
            return None
        mounts = {point for point in Mounts().kinds if paths.relative(point, self.top) is not None}
        return [(each.st_dev, each.st_ino) for each in found], mounts

    def _claim(self, *, first: bool) -> None:
        collection = self.collection
        # A state made in a bare mount point would pass for the collection's own.
        bare = not collection.has_state and is_bare(collection.root)
        if (bare and not first) or not os.path.isdir(self.top):
            raise OfflineError(
                f"storage offline: {os.fsdecode(self.top)} is absent or empty; waiting for it"
            )
        mirror = collection.sidecar_dir
        if mirror and self._identity and (not os.path.isdir(mirror) or is_bare(mirror)):
            raise OfflineError(
                f"storage offline: the records in {os.fsdecode(mirror)} are gone; waiting for them"
            )
        if not first:
            self._note_loss()
            # The storage that has come back may remember other settings than its stand-in.
            self._locate()
        with ExitStack() as held:
            held.enter_context(session.exclusively(self.collection, "watch"))
            self._identity = self._identify()
            shift = Shift(
                self.collection, self.scope, self.options, self.plan, self.reporter, self._awake.set
            )
            held.callback(shift.stop, _STOP_WITHIN)
            self.shift, self._held = shift, held.pop_all()
        if bare:
            log.warning("%s is empty; if it should hold files, its storage is offline", self.path)

    def _note_loss(self) -> None:
        if self._identity and not self.collection.has_state:
            root = os.fsdecode(self.collection.root)
            self.reporter.lost(f"the state of {root} has vanished; files without a sidecar are new")

    def _listen(self) -> None:
        if self.shift:
            self.shift.start("its observer keeps dying" if self._deaths >= _MOST_DEATHS else "")
            log.info("watching %s", os.fsdecode(self.top))

    def _end(self) -> None:
        self._held.close()
        self.shift = None
