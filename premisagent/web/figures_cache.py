"""Keep each report's slow figures until the catalog changes. Nothing here bears on a verdict."""

import contextlib
import os
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass

from premisagent.model.errors import PremisAgentError
from premisagent.reports.html.slow_figures import Figures
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog.catalog import catalog_stamp
from premisagent.web.collections import Pending, ServedCollection

WAIT = 0.4
"""Figures that take longer to count are shown as they were, and dated."""
_NICENESS = 5
_REST = 9
"""After a slow count, the next waits this many times as long: commands need the disk too."""


@dataclass(frozen=True)
class _Counted:
    figures: Figures
    version: object
    took: float
    ended: float


def version_of(opened: OpenCollection) -> object:
    """Return what changes whenever the figures may have."""
    collection = opened.collection
    return collection, opened.scope, collection.format_plan, catalog_stamp(collection)


def _count(opened: OpenCollection) -> _Counted:
    with contextlib.suppress(OSError):  # on Linux this is the thread's own, and it ends with this
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)
    started, version = time.monotonic(), version_of(opened)
    figures = Figures(opened.collection, opened.catalog, opened.scope)
    return _Counted(figures, version, time.monotonic() - started, time.monotonic())


class FiguresCache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counted: dict[str, _Counted] = {}
        self._pending: dict[str, Pending[_Counted]] = {}

    def figures(self, served: ServedCollection, version: object) -> tuple[Figures | None, bool]:
        """Return the latest figures, if any, and whether they are up to date.

        Raises PremisAgentError if the last attempt to count them failed.
        """
        with self._lock:
            last = self._collect(served)
            if last and last.version == version:
                return last.figures, True
            is_slow = last is not None and last.took > WAIT
            if last and is_slow and time.monotonic() - last.ended < _REST * last.took:
                return last.figures, False
            pending = self._start(served)
        if not is_slow and time.monotonic() - pending.started < WAIT:
            with contextlib.suppress(TimeoutError):
                pending.future.exception(WAIT)
        with self._lock:
            last = self._collect(served)
        return (last.figures, last.version == version) if last else (None, False)

    def _start(self, served: ServedCollection) -> Pending[_Counted]:
        if served.key not in self._pending:
            self._pending[served.key] = served.start(_count)
        return self._pending[served.key]

    def _collect(self, served: ServedCollection) -> _Counted | None:
        pending = self._pending.get(served.key)
        if pending and pending.future.done():
            del self._pending[served.key]
            self._counted.pop(served.key, None)
            self._counted[served.key] = pending.result()
        return self._counted.get(served.key)

    def count_ahead(self, collections: Iterable[ServedCollection]) -> None:
        """Count for one collection after another, in the background, before anyone asks."""

        def count() -> None:
            for served in collections:
                with self._lock:
                    pending = self._start(served)
                pending.future.exception()
                with self._lock, contextlib.suppress(PremisAgentError):
                    self._collect(served)

        threading.Thread(target=count, daemon=True).start()
