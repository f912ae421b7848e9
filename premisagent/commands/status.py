"""Say how a collection stands, from its catalog alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from premisagent.model.settings import Options
from premisagent.model.states import FormatCount
from premisagent.reports.verdict import Verdict, verdict_on
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike, locate_catalog

_RUNS_SHOWN = 5


@dataclass(frozen=True)
class Status:
    verdict: Verdict
    formats: tuple[FormatCount, ...]
    runs: list[run_history.PastRun]


@contextmanager
def open_verdict(collection: Collection, scope: bytes, options: Options) -> Iterator[Verdict]:
    """Yield the verdict on a path while its catalog is open, so that its files can be listed."""
    with Catalog.open(collection, writable=False) as catalog:
        yield verdict_on(collection, catalog, scope, options.stale_after)


def status(path: PathLike, options: Options) -> Status:
    collection, scope = locate_catalog(path, options)
    with open_verdict(collection, scope, options) as verdict:
        catalog = verdict.standings.catalog
        formats = tuple(
            FormatCount(puid, name or "not identified", count)
            for puid, name, count, _ in catalog.by_format(scope)
        )
        return Status(verdict, formats, run_history.recent_runs(catalog, _RUNS_SHOWN))
