"""Turn inotify's events, through watchdog, into hints."""

import contextlib
import errno
import logging
import os
import threading
import warnings
from collections.abc import Callable

from watchdog import events
from watchdog.observers.inotify import InotifyObserver
from watchdog.utils import BaseThread

from premisagent.model import paths
from premisagent.model.errors import reason
from premisagent.model.snapshots_and_bins import in_snapshot
from premisagent.service.watch.hints import Hints
from premisagent.storage.local.durable import TEMPORARY
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.exclusions import IGNORE_FILE
from premisagent.store.collection.sidecars import SUFFIX

_EVENTS: list[type[events.FileSystemEvent]] = [
    events.DirAttribEvent,
    events.DirCreatedEvent,
    events.DirDeletedEvent,
    events.DirMovedEvent,
    events.EventsLostEvent,
    events.FileAttribEvent,
    events.FileClosedEvent,
    events.FileCreatedEvent,
    events.FileDeletedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
]
_LIMITS = {
    errno.ENOSPC: "fs.inotify.max_user_watches",
    errno.EMFILE: "fs.inotify.max_user_instances",
}
_WRITING = {events.FileModifiedEvent: True, events.FileClosedEvent: False}
_STARTING = threading.Lock()
_WATCHDOG_LOG = logging.getLogger("watchdog")


class Listener(events.FileSystemEventHandler):
    def __init__(
        self, collection: Collection, scope: bytes, hints: Hints, on_lost: Callable[[], None]
    ) -> None:
        self._collection, self._hints, self._on_lost = collection, hints, on_lost
        self._scope = scope
        self._top = paths.absolute(collection.root, scope)
        self._observer = InotifyObserver()
        self._threads: list[threading.Thread] = []
        self._watchdog_errors = _WatchdogErrors(self)
        self.failure = ""
        """Why inotify cannot cover the tree, so that it has to be polled."""

    def start(self) -> None:
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="watchdog")
        _WATCHDOG_LOG.propagate = False
        _WATCHDOG_LOG.addHandler(self._watchdog_errors)
        with _STARTING:
            before = set(threading.enumerate())
            try:
                top = os.fsdecode(self._top)
                self._observer.schedule(self, top, recursive=True, event_filter=_EVENTS)
                self._observer.start()
            except OSError as error:
                self.give_up(error, self._top)
            except RecursionError:
                self.failure = "its folders are nested too deeply for inotify"
            # The observer's own liveness says nothing about the threads that feed it.
            started = set(threading.enumerate()) - before
            self._threads = [thread for thread in started if isinstance(thread, BaseThread)]

    @property
    def is_alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def stop(self) -> None:
        _WATCHDOG_LOG.removeHandler(self._watchdog_errors)
        with contextlib.suppress(OSError, RuntimeError):  # it may have died, or never have started
            self._observer.stop()

    def give_up(self, error: OSError, path: bytes) -> None:
        if paths.relative(path, self._top) is not None:
            sysctl = _LIMITS.get(error.errno or 0)
            limit = f"inotify's limit is reached; raise the sysctl {sysctl}"
            self.failure = limit if sysctl else f"inotify failed: {reason(error)}"

    def dispatch(self, event: events.FileSystemEvent) -> None:
        if isinstance(event, events.EventsLostEvent):
            self._on_lost()
            return
        # Synthetic events spell out what is in a folder, which a look at the folder finds anyway.
        source = None if event.is_synthetic else self._relative(event.src_path)
        if source is None:
            return
        if isinstance(event, events.DirAttribEvent):
            self._watch_if_unwatched(os.fsencode(event.src_path))
        destination = self._relative(event.dest_path) if event.dest_path else None
        if destination is None:
            self._hint(source, _WRITING.get(type(event)))
        elif event.is_directory:
            self._hints.note(destination, renamed_from=source)
        else:
            self._renamed(source, destination)

    def _watch_if_unwatched(self, folder: bytes) -> None:
        """watchdog passes over a folder that it may not read, and has no way to ask it again."""
        try:
            for emitter in list(self._observer.emitters):
                if group := getattr(emitter, "_inotify"):  # noqa: B009 - not part of its interface
                    with group._lock:
                        node = group._find_node_by_path(folder)
                        if node is None or node.wd < 0:
                            group._add_all_callbacks(folder)
        except AttributeError:
            self.failure = "this release of watchdog cannot add a folder that became readable"

    def _relative(self, given: bytes | str) -> bytes | None:
        """Return None for what the product itself writes, and for snapshots."""
        path = paths.relative(os.fsencode(given), self._collection.root)
        if path is None or TEMPORARY.fullmatch(paths.split(path)[1]):
            return None
        if in_snapshot(paths.relative(path, self._scope) or b""):  # rescans see to recorded files
            return None
        return None if any(map(self._collection.is_own_folder, paths.descent(path))) else path

    def _hint(self, path: bytes, writing: bool | None = None) -> None:
        folder, name = paths.split(path)
        self._hints.note(path, writing=writing)
        if name == IGNORE_FILE or name in packages.DECLARATIONS:  # these change their whole folder
            self._hints.note(folder)
        if name.endswith(SUFFIX) and name.removesuffix(SUFFIX) not in (b"", b".", b".."):
            self._hints.note(path.removesuffix(SUFFIX))

    def _renamed(self, source: bytes, destination: bytes) -> None:
        earlier = self._hints.waiting(source)
        self._hint(destination, earlier.writing if earlier else False)
        with contextlib.suppress(OSError):
            # Its inode keeps the old name from being called missing while the new one is read.
            if status := self._collection.storage.stat(destination):
                self._hints.note(destination, stamp=status.stamp)
        self._hint(source, False)


class _WatchdogErrors(logging.Handler):
    """Once it is running, watchdog reports a folder that it cannot watch only to its log."""

    def __init__(self, listener: Listener) -> None:
        super().__init__(logging.WARNING)
        self._listener = listener

    def emit(self, record: logging.LogRecord) -> None:
        said = [*(record.args or ()), record.exc_info[1] if record.exc_info else None]
        error = next((each for each in said if isinstance(each, OSError)), None)
        if error and isinstance(said[0], bytes):
            self._listener.give_up(error, said[0])
