"""Open a collection for a command: find it, lock it, and get the workers."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence

from premisagent.examine.workers.interface import Workers
from premisagent.examine.workers.pool import Pool
from premisagent.model import paths
from premisagent.model.engine_names import with_signatures
from premisagent.model.errors import CatalogDamagedError, PremisAgentError, UsageError
from premisagent.model.settings import Options
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection, remembered
from premisagent.store.collection.relocation_journal import is_under_way
from premisagent.store.locate.find_collection import (
    PathLike,
    has_sidecars,
    locate,
    not_a_collection,
)
from premisagent.store.locate.lost_state import refuse_if_offline, save_state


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
        if not (collection.storage.stat(scope) or (scope and sidecar.stamp)):
            with Catalog.open(collection, writable=False) as catalog:
                if not catalog.has_files(scope):
                    raise UsageError(f"there is no file or folder {os.fsdecode(path)}")


def recorded(given: Sequence[PathLike], options: Options) -> tuple[Collection, list[bytes]]:
    """Return the one collection that the paths are in, which must have records, and the scopes."""
    found = [locate(path, options) for path in given]
    collection = found[0][0]
    for other, scope in found:
        if not (other.has_state or has_sidecars(other)):
            raise not_a_collection(other)
        if other != collection:
            roots = " and ".join(os.fsdecode(each.root) for each in (collection, other))
            raise UsageError(f"{roots} are different collections; name paths in one at a time")
        require_known(collection, scope)
    return collection, [scope for _, scope in found]


@contextlib.contextmanager
def exclusively(collection: Collection, command: str, dry_run: bool = False) -> Iterator[None]:
    """Make the state if need be, and keep a second run of the same command out."""
    refuse_if_offline(collection)
    _try_new_signatures(collection)
    # These still say what they find, and `perform` has them record nothing.
    if dry_run or (command in ("scan", "verify") and collection.misplaced_records):
        yield
        return
    collection.require_writable()
    _end_relocation(collection)
    if not collection.has_state:
        save_state(collection)
    with locks.only_one(collection, command):
        save_state(collection)
        yield


def ensure_state(collection: Collection) -> None:
    """For a command that takes no lock: make the state if there is none."""
    _try_new_signatures(collection)
    _end_relocation(collection)
    if not (collection.has_state and Catalog.exists(collection)):
        save_state(collection)


def _end_relocation(collection: Collection) -> None:
    if is_under_way(collection.state):
        from premisagent.store.relocation.clean_up import end_interrupted

        end_interrupted(collection)


def _try_new_signatures(collection: Collection) -> None:
    """A signature file that siegfried cannot load must not be remembered."""
    given = collection.new_signatures
    was = remembered(collection.state) if given else None
    if given is None or (was and was.settings.signatures == given.digest):
        return
    with tempfile.NamedTemporaryFile() as copy, Pool(1, None, None) as pool:
        copy.write(given.data)
        copy.flush()
        try:
            pool.engines(with_signatures(("siegfried",), copy.name))
        except PremisAgentError as error:
            raise UsageError(f"the signature file {given.path} cannot be used: {error}") from None
