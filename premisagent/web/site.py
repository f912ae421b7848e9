"""What every page needs: the collections, and the templates."""

from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2

from premisagent.model import paths
from premisagent.model.text import escaped
from premisagent.reports.html import render
from premisagent.reports.plain_record.words import clock
from premisagent.web.addresses import NotFoundError, address, given_text, in_form
from premisagent.web.collections import ServedCollection
from premisagent.web.figures_cache import FiguresCache


def asset(name: str) -> str:
    """Return a template or a style sheet: the site's own, or else the report's."""
    own = resources.files(__package__).joinpath("templates").joinpath(name)
    return own.read_text(encoding="utf-8") if own.is_file() else render.asset(name)


class Site:
    def __init__(self, collections: Sequence[ServedCollection]) -> None:
        self.collections, self.figures = collections, FiguresCache()
        self._templates = render.make_environment(jinja2.FunctionLoader(asset))
        self._templates.globals.update(collections=collections)
        self._templates.filters.update(
            clock=clock,
            escaped=escaped,
            in_form=in_form,
            name=lambda path: paths.split(path)[1],
        )

    def chosen(self, field: str = "in") -> ServedCollection:
        """Return the collection that the request names."""
        key = given_text(field)
        for each in self.collections:
            if key == each.key or (not key and len(self.collections) == 1):
                return each
        raise NotFoundError("No such collection is served here.")

    def render(self, template: str, served: ServedCollection | None = None, **values: Any) -> str:
        def link_to(path: str | bytes) -> str:
            return link("file", served, path)

        values = {"served": served, "link_to": link_to, "tab": template, "top": ""} | values
        return self._templates.get_template(f"{template}.html.j2").render(values, link=link)


def link(
    page: str, served: ServedCollection | None, path: str | bytes = b"", **more: str | bytes
) -> str:
    """A search keeps its folder in a form."""
    where = {"within": in_form(path)} if page.startswith("search") else {"path": path}
    return address(page, {"in": served.key if served else "", **where, **more})
