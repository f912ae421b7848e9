"""All that a search finds, as a table for a spreadsheet."""

import codecs
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

from flask import Response

from premisagent.model.errors import PremisAgentError, UsageError
from premisagent.model.file_filter import FileFilter
from premisagent.model.text import storable
from premisagent.reports.export.spreadsheets import row_writer
from premisagent.reports.list_and_count import ListedFile
from premisagent.reports.listing_fields import FIELDS, fields_of
from premisagent.reports.verdict import OpenCollection
from premisagent.store.queries.search import START, Position
from premisagent.web.addresses import NotFoundError
from premisagent.web.collections import ServedCollection
from premisagent.web.pages import search
from premisagent.web.pages.browse import require_folder
from premisagent.web.search_form import SearchForm
from premisagent.web.site import Site

ROWS_AT_A_TIME = 10_000


def download(site: Site) -> Response | tuple[str, int]:
    """A table that lacked a collection would look whole, so there is none if one cannot be read."""
    form = SearchForm.from_request(site)
    try:
        wanted = form.filter()
    except UsageError:
        return search.page(site)
    searched = [form.served] if form.served else list(site.collections)
    for served in searched:
        try:
            served.ask(lambda opened: require_folder(opened, form.within))
        except NotFoundError:
            raise
        except PremisAgentError as error:
            raise PremisAgentError(f"{served.name} cannot be searched: {error}") from error
    return Response(
        _table(searched, form.within, wanted),
        mimetype="text/csv",
        headers={"Content-Disposition": "attachment; filename=files.csv"},
    )


def _table(searched: list[ServedCollection], within: bytes, wanted: FileFilter) -> Iterator[bytes]:
    """The catalog is let go between parts, since a slow download would make its log grow.

    An error on the way breaks the connection, and the browser says that the download failed.
    """
    yield codecs.BOM_UTF8 + _lines([["collection", *FIELDS]])  # without it, Excel misreads accents
    for served in searched:
        after: Position | None = START
        while after:
            files = served.ask(partial(_part, within, wanted, after))
            yield _lines([[storable(served.name), *_cells(file)] for file in files])
            after = files[-1].position if len(files) == ROWS_AT_A_TIME else None


def _part(
    within: bytes, wanted: FileFilter, after: Position, opened: OpenCollection
) -> list[ListedFile]:
    files = opened.verdict(within or opened.scope).standings.files(wanted, after)
    return list(islice(files, ROWS_AT_A_TIME))


def _cells(file: ListedFile) -> list[object]:
    fields = fields_of(file)
    fields["path"] = storable(fields["path"])
    fields["digests"] = " ".join(map(":".join, fields["digests"].items()))
    return list(fields.values())


def _lines(rows: list[list[object]]) -> bytes:
    out = io.BytesIO()
    write = row_writer(out)
    for row in rows:
        write(row)
    return out.getvalue()
