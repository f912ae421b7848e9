"""Write the HTML report of a collection, a folder or a file, from the catalog alone."""

from premisagent.model.settings import Options
from premisagent.reports.html.render import render
from premisagent.reports.html.wording import Commands
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.locate.find_collection import PathLike, locate_catalog
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


def report(path: PathLike, options: Options, output: str | None) -> None:
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        refuse_to_overwrite(collection, catalog, output)
        verdict = verdict_on(collection, catalog, scope, options.stale_after)
        commands = Commands(collection.root, scope, locating_flags(collection))
        page = render(collection, catalog, scope, verdict, commands)
    with output_to(output) as stream:
        stream.write(page.encode())


def locating_flags(collection: Collection) -> tuple[str | bytes, ...]:
    """Return what a command needs to find a state that is not in the root."""
    if collection.keeps_state_in_root:
        return ()
    return ("--state-dir", collection.state)
