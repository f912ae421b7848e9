"""List the files of a collection or a folder, from the catalog alone."""

from collections.abc import Iterator
from contextlib import contextmanager

from premisagent.commands.open_collection import require_known
from premisagent.model.settings import Options
from premisagent.reports.verdict import Verdict, verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog


@contextmanager
def verdict_for_listing(path: PathLike, options: Options) -> Iterator[Verdict]:
    """Yield the verdict on a path, with its catalog open, so that its standings can be listed."""
    collection, scope = locate_catalog(path, options)
    require_known(collection, scope)
    with Catalog.open(collection, writable=False) as catalog:
        yield verdict_on(collection, catalog, scope, options.stale_after)
