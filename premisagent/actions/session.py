"""Open a collection for a command: find it, lock it, and keep a line about the run."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.actions.run import run
from premisagent.disk import paths
from premisagent.examine.pool import Pool
from premisagent.model.errors import CatalogDamagedError, OfflineError, StoreError, UsageError
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.store import history, locks
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.salvage import salvage


def pool_for(options: Options) -> Pool:
    return Pool(options.jobs, options.time_limit, options.rate)


def require_known(collection: Collection, scope: bytes) -> None:
    """Refuse a path that is neither there nor on record, which is most likely a typing slip."""
    path = paths.absolute(collection.root, scope)
    with contextlib.suppress(OSError):  # the run reports a path that cannot be looked at
        if paths.look(collection.root, scope) is None:
            with Catalog.open(collection, writable=False) as catalog:
                if not catalog.has_files(scope):
                    raise UsageError(f"there is no file or folder {os.fsdecode(path)}")


def is_bare(folder: bytes) -> bool:
    """Tell whether a folder is empty, as a mount point is while its storage is away."""
    try:
        with os.scandir(folder) as names:
            return next(names, None) is None
    except OSError:
        return False


def not_a_collection(collection: Collection) -> OfflineError | UsageError:
    nearest = collection.root
    while not os.path.lexists(nearest):
        nearest = os.path.dirname(nearest)
    root = os.fsdecode(collection.root)
    if is_bare(nearest):
        return OfflineError(
            f"storage offline? {os.fsdecode(nearest)} is empty, so nothing was checked; "
            "mount it and run again"
        )
    if nearest != collection.root:
        return UsageError(f"there is no file or folder {root}")
    return UsageError(
        f"{root} has no records; run `premisagent scan` on it first, or name its "
        "--sidecar-dir or --state-dir"
    )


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
    pool: Pool,
    plan: Plan,
    control: Control,
    log_as: str | None = None,
) -> Summary:
    def attempt() -> Summary:
        with Catalog.open(collection, writable=not plan.dry_run) as catalog:
            context = Context(collection, catalog, pool, plan, control)
            command = None if plan.dry_run else log_as
            return logged(catalog, command, scopes[0], lambda: run(context, scopes))

    return healing(collection, attempt, plan.dry_run)
