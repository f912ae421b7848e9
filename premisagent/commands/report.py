"""Write the HTML report of a collection, a folder or a file, from the catalog alone."""

from premisagent.commands.status import open_for_reading
from premisagent.model.settings import Options
from premisagent.reports.html.render import render
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.output_file import output_to, refuse_to_overwrite


def report(path: PathLike, options: Options, output: str | None) -> None:
    with open_for_reading(path, options) as opened:
        refuse_to_overwrite(opened.collection, opened.catalog, output)
        page = render(opened.collection, opened.verdict())
    with output_to(output) as stream:
        stream.write(page.encode())
