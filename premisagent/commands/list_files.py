"""List the files of a collection or a folder, from the catalog alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from premisagent.commands.open_collection import require_known
from premisagent.model.settings import Options
from premisagent.reports.listing import Listing
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog


@contextmanager
def listing_of(path: PathLike, options: Options) -> Iterator[tuple[str, Listing]]:
    """Yield the collection's root, which the listed paths are relative to, and the listing."""
    collection, scope = locate_catalog(path, options)
    require_known(collection, scope)
    with Catalog.open(collection, writable=False) as catalog:
        verdict = verdict_on(collection, catalog, scope, options.stale_after)
        yield os.fsdecode(collection.root), Listing(catalog, scope, verdict)
