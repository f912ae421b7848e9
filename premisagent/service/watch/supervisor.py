"""Keep one collection watched, through whatever happens to its root, mounts or listener."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from premisagent.commands.open_collection import exclusively, require_known
from premisagent.commands.scan import Scan
from premisagent.model import paths
from premisagent.model.errors import (
    BusyError,
    OfflineError,
    PremisAgentError,
    UsageError,
    problem_of,
)
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.service.watch.findings_log import FindingsLog
from premisagent.service.watch.session import Session
from premisagent.storage.interface import has_file
from premisagent.storage.local.mounts import Mounts
from premisagent.store.locate.find_collection import is_bare

log = logging.getLogger(__name__)
_LOOK_EVERY = 1.0
_STOP_WITHIN = 3.0
_MOST_DEATHS = 3


class Supervisor(threading.Thread):
    def __init__(self, path: str, options: Options, on_summary: Callable[[Summary], None]) -> None:
        """Raise UsageError if `path` cannot be watched at all."""
        super().__init__(name=f"supervisor {path}", daemon=True)
        self.path, self.options = path, options
        self._scan = Scan.under(options)
        self.collection, self.scope = self._scan.locate(self.path, self.options)
        self.top = paths.absolute(self.collection.root, self.scope)
        if options.root is None:  # a configured collection may be waiting for its storage
            require_known(self.collection, self.scope)
        if self._is_no_folder():
            raise UsageError(f"{path} is not a folder")
        self.findings = FindingsLog(self.collection.commands, on_summary)
        self.session: Session | None = None
        self._held = ExitStack()
        self._identity: object = None
        self._deaths = 0
        self.is_ready = False
        """It is listening, or has said why it cannot."""
        self._awake, self._stopping = threading.Event(), threading.Event()
        self._dispatched_at = time.monotonic()

    def open(self, *, wait_if_busy: bool) -> None:
        """Begin to watch. Unless `wait_if_busy`, raise BusyError if another watcher is there."""
        try:
            if wait_if_busy and not self.collection.has_state:
                log.warning("%s has no records where they are to be kept, so all is new", self.path)
            self._claim(first=True)
        except (PremisAgentError, OSError) as error:
            if isinstance(error, BusyError) and not wait_if_busy:
                raise
            self.findings.failed(problem_of(error))
        self.start()

    def close(self) -> None:
        self._stopping.set()
        self._awake.set()

    @property
    def silent_for(self) -> float:
        """For how long any part of it has been stuck."""
        lanes = self.session.lanes if self.session else []
        return max([time.monotonic() - self._dispatched_at, *(lane.silent_for for lane in lanes)])

    @property
    def backlog(self) -> int:
        return self.session.backlog if self.session else 0

    def run(self) -> None:
        looked_at = time.monotonic()
        try:
            self._listen()
            self.is_ready = True
            while not self._stopping.is_set():
                self._awake.clear()
                self._dispatched_at = time.monotonic()
                if self._dispatched_at - looked_at >= _LOOK_EVERY:
                    looked_at = self._dispatched_at
                    self._restart_if_needed()
                pause = self.session.dispatch_settled() if self.session else _LOOK_EVERY
                if not self._stopping.is_set():
                    self._awake.wait(min(pause, _LOOK_EVERY))
        finally:
            self._end()

    def _restart_if_needed(self) -> None:
        where = os.fsdecode(self.top)
        try:
            if self.session and self._identity != self._identify():
                log.warning("%s, its state or a mount in it was replaced; starting again", where)
                self._end()
            elif self.session and self.session.changes.listener_died:
                log.warning("the observer of %s has died; starting again", where)
                self._deaths += 1
                self._end()
            elif self.session and not all(lane.is_alive() for lane in self.session.lanes):
                raise RuntimeError(f"a thread that works on {where} has died")
            if self.session is None:
                self._claim(first=False)
                self._listen()
        except (PremisAgentError, OSError) as error:
            self.findings.failed(problem_of(error))

    def _is_no_folder(self) -> bool:
        if self.collection.capabilities.is_mounted:
            return os.path.lexists(self.top) and not os.path.isdir(self.top)
        with suppress(OSError):
            return bool(self.scope) and has_file(self.collection.storage, self.scope)
        return False

    def _identify(self) -> object:
        top = (self.top,) if self.collection.capabilities.is_mounted else ()
        try:
            found = [os.stat(path) for path in (*top, self.collection.in_state(b"watch.lock"))]
        except OSError:
            return None
        mounts = {point for point in Mounts().kinds if paths.relative(point, self.top) is not None}
        return [(each.st_dev, each.st_ino) for each in found], mounts

    def _claim(self, *, first: bool) -> None:
        collection = self.collection
        # A state made in a bare mount point would pass for the collection's own.
        # A bucket has nothing that could be mounted, and each run says if it is out of reach.
        on_disk = collection.capabilities.is_mounted
        bare = on_disk and not collection.has_state and is_bare(collection.root)
        if on_disk and ((bare and not first) or not os.path.isdir(self.top)):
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
            self.collection, self.scope = self._scan.locate(self.path, self.options)
        with ExitStack() as held:
            held.enter_context(exclusively(self.collection, "watch"))
            self._identity = self._identify()
            session = Session(
                self.collection,
                self.scope,
                self.options,
                self._scan,
                self.findings,
                self._awake.set,
            )
            held.callback(session.stop, _STOP_WITHIN)
            self.session, self._held = session, held.pop_all()
        if bare:
            log.warning("%s is empty; if it should hold files, its storage is offline", self.path)

    def _note_loss(self) -> None:
        if self._identity and not self.collection.has_state:
            root = os.fsdecode(self.collection.root)
            said = f"the state of {root} has vanished; files without a sidecar are new"
            self.findings.lost(Problem(Cause.NOTICE, None, said))

    def _listen(self) -> None:
        if self.session:
            self.session.start("its observer keeps dying" if self._deaths >= _MOST_DEATHS else "")
            log.info("watching %s", os.fsdecode(self.top))

    def _end(self) -> None:
        self._held.close()
        self.session = None
