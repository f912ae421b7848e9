"""Prometheus metrics, for the textfile collector or over HTTP."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, start_http_server, write_to_textfile
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from premisagent.model.errors import PremisAgentError, UsageError, reason
from premisagent.model.paths import absolute
from premisagent.model.states import PROBLEMS, State
from premisagent.model.text import readable
from premisagent.reports.status import Status, status_of
from premisagent.store import alert_outbox, history
from premisagent.store.catalog import Catalog, catalog_stamp
from premisagent.store.collection import Collection

_GAUGES = {
    "bytes": "The size of the recorded files.",
    "backlog_files": "Paths that are waiting to be dealt with.",
    "oldest_check_age_seconds": "How long ago the longest unchecked file was read to its end.",
    "last_success_timestamp_seconds": "When a run last ended without an error; 0 if none has.",
    "errors": "Errors that are not about one file, such as storage that is offline.",
    "alerts_undelivered": "Alerts that are waiting to be tried again.",
}


@dataclass(frozen=True, kw_only=True)
class CollectionState:
    """A collection, and what only the running process knows about it."""

    collection: Collection
    scope: bytes = b""
    errors: frozenset[str] = frozenset()
    backlog: int = 0
    bytes_read: int | None = None
    """None stands for the total of all runs in the catalog."""
    succeeded_at: float = 0.0


@dataclass(frozen=True)
class _Recorded:
    status: Status
    succeeded_at: float
    bytes_read: int
    undelivered: int


class Metrics(Collector):
    def __init__(self, subjects: Callable[[], Iterable[CollectionState]]) -> None:
        self._subjects = subjects
        self._cache: dict[bytes, tuple[object, _Recorded | None]] = {}
        self._lock = threading.Lock()
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def write(self, path: str) -> None:
        try:
            write_to_textfile(path, self._registry)
        except OSError as error:
            raise PremisAgentError(f"cannot write metrics to {path}: {reason(error)}") from None

    @contextlib.contextmanager
    def served(self, host: str, port: int) -> Iterator[None]:
        try:
            server, _ = start_http_server(port, host, self._registry)
        except OSError as error:
            raise UsageError(f"cannot serve metrics on {host}:{port}: {reason(error)}") from None
        try:
            yield
        finally:
            server.shutdown()
            server.server_close()

    def collect(self) -> Iterable[Metric]:
        labels = ["collection"]
        files = GaugeMetricFamily("premisagent_files", "Files by state.", labels=[*labels, "state"])
        read = CounterMetricFamily("premisagent_bytes_read", "Content read.", labels=labels)
        gauges = {
            name: GaugeMetricFamily(f"premisagent_{name}", text, labels=labels)
            for name, text in _GAUGES.items()
        }
        for subject in self._subjects():
            name = readable(absolute(subject.collection.root, subject.scope))
            recorded = self._recorded(subject)
            for key, value in _values(subject, recorded).items():
                gauges[key].add_metric([name], value)
            total = recorded.bytes_read if recorded else 0
            read.add_metric([name], total if subject.bytes_read is None else subject.bytes_read)
            for state in (State.OK, *sorted(PROBLEMS)) if recorded else ():
                files.add_metric([name, state], recorded.status.counts[state] if recorded else 0)
        return [files, read, *gauges.values()]

    def _recorded(self, subject: CollectionState) -> _Recorded | None:
        """Even reading the catalog writes in its folder, so that is done only if it has changed."""
        collection = subject.collection
        with self._lock:
            stamp = catalog_stamp(collection)
            known = self._cache.get(collection.state)
            if known is None or known[0] != stamp:
                known = self._cache[collection.state] = (stamp, _read(subject) if stamp else None)
            return known[1]


def _read(subject: CollectionState) -> _Recorded | None:
    try:
        with Catalog.open(subject.collection, writable=False) as catalog:
            status = status_of(subject.collection, catalog, subject.scope)
            return _Recorded(
                status, *history.run_totals(catalog), alert_outbox.undelivered(catalog)
            )
    except PremisAgentError:
        return None


def _values(subject: CollectionState, recorded: _Recorded | None) -> dict[str, float]:
    values = {
        "backlog_files": subject.backlog,
        "errors": len(subject.errors) or int(recorded is None),
        "last_success_timestamp_seconds": subject.succeeded_at,
    }
    if recorded:
        oldest = recorded.status.oldest_check
        values |= {
            "bytes": recorded.status.bytes,
            "oldest_check_age_seconds": 0.0 if oldest is None else time.time() - oldest,
            "last_success_timestamp_seconds": max(subject.succeeded_at, recorded.succeeded_at),
            "alerts_undelivered": recorded.undelivered,
        }
    return values
