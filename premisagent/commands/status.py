"""Say how a collection stands, from its catalog alone."""

from premisagent.model.settings import Options
from premisagent.reports.status import Status, status_of
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog


def status(path: PathLike, options: Options) -> Status:
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        return status_of(collection, catalog, scope, options.stale_after)
