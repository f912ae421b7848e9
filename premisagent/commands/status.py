"""Say how a collection stands, from its catalog alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from premisagent.model.settings import Options
from premisagent.model.states import FormatCount
from premisagent.reports.verdict import OpenCollection, Verdict
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog

_RUNS_SHOWN = 5


@dataclass(frozen=True)
class Status:
    verdict: Verdict
    formats: tuple[FormatCount, ...]
    runs: list[run_history.PastRun]


@contextmanager
def open_for_reading(path: PathLike, options: Options) -> Iterator[OpenCollection]:
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        yield OpenCollection(collection, catalog, scope, options.stale_after)


def status(path: PathLike, options: Options) -> Status:
    with open_for_reading(path, options) as opened:
        verdict = opened.verdict()
        formats = tuple(
            FormatCount(puid, name or "not identified", count)
            for puid, name, count, _ in opened.catalog.by_format(opened.scope)
        )
        return Status(verdict, formats, run_history.recent_runs(opened.catalog, _RUNS_SHOWN))
