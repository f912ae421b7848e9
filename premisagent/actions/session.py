"""Open a collection for a command: find it, lock it, and keep a line about the run."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.actions.run import run
from premisagent.disk import paths
from premisagent.examine.pool import Pool
from premisagent.examine.workforce import Workforce
from premisagent.model.errors import CatalogDamagedError, StoreError, UsageError
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.store import history, locks
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.locating import PathLike, locate, not_a_collection
from premisagent.store.salvage import salvage
from premisagent.store.sidecars import first_sidecar


def pool_for(options: Options, rate: int | None = None) -> Pool:
    return Pool(options.jobs, options.time_limit, rate)


def workforce_for(
    options: Options, rate: int | None = None
) -> contextlib.AbstractContextManager[Workforce]:
    """Return a cluster if the options name one, and else this host's pool."""
    if not options.scheduler:
        return pool_for(options, rate)
    from premisagent.examine.cluster.pool import ClusterPool

    return ClusterPool(options.scheduler, options.jobs, options.time_limit, rate)


class _StopOrFailure(threading.Event):
    """Ends a run whose cluster fails as a signal would: what was found is kept and reported.

    The caller's own event stays clear, as it still has alerts to send and other collections to do.
    """

    def __init__(self, stop: threading.Event, pool: Workforce) -> None:
        super().__init__()
        self._stop, self._pool = stop, pool

    def is_set(self) -> bool:
        return self._stop.is_set() or self._pool.failure is not None


def require_known(collection: Collection, scope: bytes) -> None:
    """Refuse a path that is neither there nor on record, which is most likely a typing slip."""
    path = paths.absolute(collection.root, scope)
    # The run reports a path that cannot be looked at, and heals a damaged catalog.
    with contextlib.suppress(OSError, CatalogDamagedError):
        sidecar = collection.place(scope, bool(collection.sidecar_dir))
        if not (paths.look(collection.root, scope) or (scope and paths.look(*sidecar))):
            with Catalog.open(collection, writable=False) as catalog:
                if not catalog.has_files(scope):
                    raise UsageError(f"there is no file or folder {os.fsdecode(path)}")


def recorded(given: Sequence[PathLike], options: Options) -> tuple[Collection, list[bytes]]:
    """Return the one collection that the paths are in, which must have records, and the scopes."""
    found = [locate(path, options) for path in given]
    collection = found[0][0]
    for other, scope in found:
        if not (other.has_state or first_sidecar(other.root) or first_sidecar(other.mirror)):
            raise not_a_collection(other)
        if other != collection:
            roots = " and ".join(os.fsdecode(each.root) for each in (collection, other))
            raise UsageError(f"{roots} are different collections; name paths in one at a time")
        require_known(collection, scope)
    return collection, [scope for _, scope in found]


@contextlib.contextmanager
def exclusively(collection: Collection, command: str, dry_run: bool = False) -> Iterator[None]:
    """Make the state if need be, and keep a second run of the same command out."""
    if dry_run:
        yield
        return
    if not collection.has_state:
        collection.save()
    with locks.only_one(collection, command):
        collection.save()
        yield


def healing(collection: Collection, attempt: Callable[[], Summary], dry_run: bool) -> Summary:
    """Make an attempt; if the catalog proves damaged, replace it and make another."""
    try:
        return attempt()
    except CatalogDamagedError:
        if dry_run:
            raise
    warning = salvage(collection)
    summary = attempt()
    return replace(summary, warnings=(warning, *summary.warnings))


def logged(
    catalog: Catalog, command: str | None, scope: bytes, work: Callable[[], Summary]
) -> Summary:
    """Do some work with a line in the list of runs, unless `command` is None."""
    if command is None:
        return work()
    line = history.begin_run(catalog, command, scope)
    summary = work()
    try:
        history.end_run(catalog, line, summary)
    except StoreError as error:
        return summary if summary.errors else replace(summary, errors=(str(error),))
    return summary


def perform(
    collection: Collection,
    scopes: Sequence[bytes],
    pool: Workforce,
    plan: Plan,
    control: Control,
    log_as: str | None = None,
    then: Callable[[Context], None] | None = None,
    amend: Callable[[Summary], Summary] = lambda summary: summary,
) -> Summary:
    """`then` adds work to the run, and `amend` has the last word on its summary."""
    control = replace(control, stop=_StopOrFailure(control.stop, pool))

    def work(context: Context) -> Summary:
        summary = run(context, scopes, then)
        if pool.failure:
            summary = replace(summary, errors=(pool.failure, *summary.errors))
        return amend(summary)

    def attempt() -> Summary:
        with Catalog.open(collection, writable=not plan.dry_run) as catalog:
            context = Context(collection, catalog, pool, plan, control)
            command = None if plan.dry_run else log_as
            return logged(catalog, command, scopes[0], lambda: work(context))

    return healing(collection, attempt, plan.dry_run)
