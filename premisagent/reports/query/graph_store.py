"""Keep an Oxigraph store of all records, and update it with what changed in the catalog."""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

import pyoxigraph as ox

from premisagent.model.record import Dialect
from premisagent.reports.export.rdf import in_dialect
from premisagent.reports.shared_triples import parsed, with_sharing
from premisagent.store.catalog import compression
from premisagent.store.catalog.catalog import Catalog, catalog_stamp
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection
from premisagent.store.queries.query_index import IndexUpdate, Loaded, completed_at

_LAYOUT = f"1 {ox.__version__}"
_BULK, _BATCH = 200, 3_000


def with_store(collection: Collection, scope: bytes, use: Callable[[ox.Store], None]) -> None:
    """Only the whole collection's store is kept, and only where the state can be written to."""
    with ExitStack() as stack:
        if scope or not _may_keep(collection):
            scratch = tempfile.TemporaryDirectory(prefix="premisagent-", ignore_cleanup_errors=True)
            folder = stack.enter_context(scratch)
        else:
            stack.enter_context(locks.in_turn(collection, "query"))
            folder = os.fsdecode(collection.in_state(b"query"))
        stamp = f"{_LAYOUT}|{' '.join(catalog_stamp(collection))}"
        built_for = _completed(folder)
        if not built_for.startswith(f"{_LAYOUT}|"):  # interrupted, damaged, or of another release
            shutil.rmtree(folder, ignore_errors=True)
        os.makedirs(folder, 0o700, exist_ok=True)
        store = _open(folder)
        if built_for != stamp:
            with (
                Catalog.open(collection, writable=False) as catalog,
                closing(IndexUpdate(folder)) as index,
            ):
                _Update(store, index).run(collection, catalog, scope, stamp)
        use(store)
        # Only dropping it closes it. Until then it writes to its folder in the background.
        del store


def _may_keep(collection: Collection) -> bool:
    """The store makes files of its own, which would be root's in another user's state."""
    folders = [
        each for each in (collection.state, collection.in_state(b"query")) if os.path.isdir(each)
    ]
    if collection.misplaced_records or not all(os.access(each, os.W_OK) for each in folders):
        return False
    return os.geteuid() != 0 or os.stat(collection.state).st_uid == 0


def _completed(folder: str) -> str:
    stamp = completed_at(folder)
    try:
        # A store whose own files are gone would open as an empty one, and answer wrongly.
        has_store = os.path.exists(os.path.join(folder, "store", "CURRENT"))
        return stamp if stamp and has_store and next(iter(_open(folder)), None) else ""
    except (OSError, RuntimeError):
        return ""


def _open(folder: str) -> ox.Store:
    return ox.Store(os.path.join(folder, "store"))


class _Update:
    def __init__(self, store: ox.Store, index: IndexUpdate) -> None:
        self._store, self._index = store, index

    def run(self, collection: Collection, catalog: Catalog, scope: bytes, stamp: str) -> None:
        catalog.freeze()
        to_add = []
        for entry in catalog.under(scope):
            packed, old = catalog.packed(entry), self._index.see(entry.id)
            if old is None or old[1] != packed:
                self._remove([old] if old else [])
                place = collection.place(entry.path, entry.sidecar_in_mirror)
                to_add.append((entry.id, place.uri, packed))
            if len(to_add) >= _BATCH:
                self._add(to_add)
        self._add(to_add)
        self._remove(self._index.unseen())
        self._store.flush()
        self._index.complete(stamp)

    def _add(self, to_add: list[tuple[int | None, str, bytes]]) -> None:
        quads, shared = [], Counter[ox.Quad]()
        for _, base, packed in to_add:
            for quad, is_shared in _quads(base, packed):
                if is_shared:
                    shared[quad] += 1
                else:
                    quads.append(quad)
        (self._store.bulk_extend if len(to_add) > _BULK else self._store.extend)([*quads, *shared])
        self._index.add(to_add, ((str(quad), users) for quad, users in shared.items()))
        to_add.clear()

    def _remove(self, records: Iterable[Loaded]) -> None:
        for base, packed in records:
            for quad, is_shared in _quads(base, packed):
                if not is_shared or self._index.release(str(quad)):
                    self._store.remove(quad)


def _quads(base: str, packed: bytes) -> Iterator[tuple[ox.Quad, bool]]:
    return with_sharing(in_dialect(parsed(compression.unpack(packed), base), Dialect.PUBLISHED))
