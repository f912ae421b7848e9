"""Open a collection for a command: find it, lock it, and keep a line about the run."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from premisagent.examine.workers.interface import Workers
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.errors import CatalogDamagedError, StoreError, UsageError
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.pipeline.control import Control
from premisagent.pipeline.run import Run
from premisagent.store import history, locks
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.locate import PathLike, locate, not_a_collection
from premisagent.store.salvage import salvage
from premisagent.store.sidecars import first_sidecar


def pool_for(options: Options, rate: int | None = None) -> Pool:
    return Pool(options.jobs, options.time_limit, rate)


def workers_for(
    options: Options, rate: int | None = None
) -> contextlib.AbstractContextManager[Workers]:
    """Return a cluster if the options name one, and else this host's pool."""
    if not options.scheduler:
        return pool_for(options, rate)
    from premisagent.examine.cluster.pool import ClusterPool

    return ClusterPool(options.scheduler, options.jobs, options.time_limit, rate)


def require_known(collection: Collection, scope: bytes) -> None:
    """Refuse a path that is neither there nor on record, which is most likely a typing slip."""
    path = paths.absolute(collection.root, scope)
    # The run reports a path that cannot be looked at, and heals a damaged catalog.
    with contextlib.suppress(OSError, CatalogDamagedError):
        sidecar = collection.place(scope, bool(collection.sidecar_dir))
        if not (collection.storage.stat(scope) or (scope and sidecar.is_taken)):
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


def perform(
    collection: Collection,
    workers: Workers,
    control: Control,
    work: Callable[[Run], None],
    *,
    log_as: tuple[str, bytes] | None = None,
    dry_run: bool = False,
    finish: Callable[[Summary], Summary] = lambda summary: summary,
) -> Summary:
    """Do `work` on the open catalog. If that proves damaged, replace it and do the work again.

    `log_as` is the command and scope for the list of runs. `finish` has the last word on the
    summary.
    """

    def attempt() -> Summary:
        with Catalog.open(collection, writable=not dry_run) as catalog:
            line = history.begin_run(catalog, *log_as) if log_as and not dry_run else None
            summary = finish(_summary_of(work, Run(collection, catalog, workers, control, dry_run)))
            try:
                if line is not None:
                    history.end_run(catalog, line, summary)
            except StoreError as error:
                return summary if summary.errors else replace(summary, errors=(str(error),))
            return summary

    try:
        return attempt()
    except CatalogDamagedError:
        if dry_run:
            raise
    warning = salvage(collection)
    summary = attempt()
    return replace(summary, warnings=(warning, *summary.warnings))


def _summary_of(work: Callable[[Run], None], run: Run) -> Summary:
    """What was found is reported even if records cannot be written, or a cluster fails."""
    with contextlib.closing(run):
        try:
            work(run)
        except CatalogDamagedError:
            raise
        except StoreError as error:
            run.tally.errors[str(error)] = None
    summary, failure = run.summary(), run.workers.failure
    return replace(summary, errors=(failure, *summary.errors)) if failure else summary
