"""List the files of a collection or a folder, from the catalog alone."""

from contextlib import AbstractContextManager

from premisagent.commands.open_collection import require_known
from premisagent.commands.status import open_verdict
from premisagent.model.settings import Options
from premisagent.reports.verdict import Verdict
from premisagent.store.locate.find_collection import PathLike, locate_catalog


def verdict_for_listing(path: PathLike, options: Options) -> AbstractContextManager[Verdict]:
    collection, scope = locate_catalog(path, options)
    require_known(collection, scope)
    return open_verdict(collection, scope, options)
