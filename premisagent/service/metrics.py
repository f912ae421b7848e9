"""Prometheus metrics, for the textfile collector or over HTTP."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from premisagent.model.errors import PremisAgentError, UsageError, reason
from premisagent.model.paths import absolute
from premisagent.model.problems.causes import Problem
from premisagent.model.standing import COUNTED_APART
from premisagent.model.states import PROBLEMS, State, worst
from premisagent.model.text import readable
from premisagent.reports.verdict import Verdict, verdict_on
from premisagent.service.metrics_file import write_metrics_file
from premisagent.store.catalog import alert_outbox, run_history
from premisagent.store.catalog.catalog import Catalog, catalog_stamp
from premisagent.store.collection.collection import Collection

_GAUGES = {
    "bytes": "The size of the recorded files.",
    "backlog_files": "Paths that are waiting to be dealt with.",
    "oldest_check_age_seconds": "How long ago the longest unchecked file was read to its end.",
    "last_success_timestamp_seconds": "When a run last ended without an error; 0 if none has.",
    "errors": "Errors in the verdict, such as storage that is offline, or a virus.",
    "exit_code": "The verdict: 0 all is well, 1 an integrity problem, 3 not fully checked.",
    "unchecked_files": "Files without a problem for which no check counts.",
    "overdue_files": "Files that have gone unchecked for too long.",
    "excluded_files": "Recorded files that patterns keep from being checked.",
    "unrecorded_files": "Files that a check came across and that have no record yet.",
    "cut_short_files": "Files that lack a length which they state.",
    "invalid_files": "Files that a validator has found not to be valid.",
    "infected_files": "Files with a virus that nobody has accepted.",
    "alerts_undelivered": "Alerts that are waiting to be tried again.",
}


@dataclass(frozen=True, kw_only=True)
class CollectionState:
    """A collection, and what only the running process knows about it."""

    collection: Collection
    scope: bytes = b""
    errors: tuple[Problem, ...] = ()
    stale_after: float | None = None
    backlog: int = 0
    bytes_read: int | None = None
    """None stands for the total of all runs in the catalog."""
    succeeded_at: float = 0.0


@dataclass(frozen=True)
class _Recorded:
    verdict: Verdict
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
            write_metrics_file(path, self.collect())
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
            counts = recorded.verdict.states if recorded else {}
            for state in (State.OK, *sorted(PROBLEMS)) if counts else ():
                files.add_metric([name, state], counts[state])
        return [files, read, *gauges.values()]

    def _recorded(self, subject: CollectionState) -> _Recorded | None:
        """Even reading the catalog writes in its folder, so that is done only if it has changed."""
        collection = subject.collection
        with self._lock:
            stamp = catalog_stamp(collection)
            known = self._cache.get(collection.state)
            if known is None or known[0] != stamp or _has_expired(known[1]):
                known = self._cache[collection.state] = (stamp, _read(subject) if stamp else None)
            return known[1]


def _has_expired(recorded: _Recorded | None) -> bool:
    """A file becomes overdue, and a run is killed, without any change to the catalog."""
    if recorded is None:
        return False
    verdict, now = recorded.verdict, time.time()
    due = (verdict.oldest_check or 0) + verdict.stale_after
    return verdict.now < due <= now or (verdict.run_under_way and abs(now - verdict.now) > 60)


def _read(subject: CollectionState) -> _Recorded | None:
    try:
        with Catalog.open(subject.collection, writable=False) as catalog:
            verdict = verdict_on(subject.collection, catalog, subject.scope, subject.stale_after)
            return _Recorded(
                verdict, *run_history.run_totals(catalog), alert_outbox.undelivered(catalog)
            )
    except PremisAgentError:
        return None


def _values(subject: CollectionState, recorded: _Recorded | None) -> dict[str, float]:
    values = {
        "backlog_files": subject.backlog,
        "errors": len(subject.errors) or int(recorded is None),
        "exit_code": 3,
        "last_success_timestamp_seconds": subject.succeeded_at,
    }
    if recorded:
        verdict, oldest = recorded.verdict, recorded.verdict.oldest_check
        others = [e for e in subject.errors if not verdict.explains(e)]
        values |= {
            "errors": len(verdict.doubts) + len(others),
            "exit_code": worst([verdict.exit_code, 3 * bool(others)]),
            **{f"{state}_files": verdict.counts.of(fixity=state) for state in COUNTED_APART},
            **{f"{kind.name.lower()}_files": n for kind, n in verdict.counts.faults.items()},
            "bytes": verdict.counts.size,
            "oldest_check_age_seconds": 0.0 if oldest is None else time.time() - oldest,
            "last_success_timestamp_seconds": max(subject.succeeded_at, recorded.succeeded_at),
            "alerts_undelivered": recorded.undelivered,
        }
    return values
