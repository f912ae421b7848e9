"""Write the HTML report of a collection, a folder or a file, from the catalog alone."""

from premisagent.commands.status import open_verdict
from premisagent.model.settings import Options
from premisagent.reports.html.render import render
from premisagent.store.locate.find_collection import PathLike, locate_catalog
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


def report(path: PathLike, options: Options, output: str | None) -> None:
    collection, scope = locate_catalog(path, options)
    with open_verdict(collection, scope, options) as verdict:
        refuse_to_overwrite(collection, verdict.standings.catalog, output)
        page = render(collection, verdict)
    with output_to(output) as stream:
        stream.write(page.encode())
