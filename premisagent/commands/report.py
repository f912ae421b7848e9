"""Write the HTML report of a collection, a folder or a file, from the catalog alone."""

from premisagent.model.settings import Options
from premisagent.reports.html.render import render
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.locate.find_collection import PathLike, locate_catalog
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


def report(path: PathLike, options: Options, output: str | None) -> None:
    collection, scope = locate_catalog(path, options)
    with Catalog.open(collection, writable=False) as catalog:
        refuse_to_overwrite(collection, catalog, output)
        verdict = verdict_on(collection, catalog, scope, options.stale_after)
        page = render(collection, verdict)
    with output_to(output) as stream:
        stream.write(page.encode())
