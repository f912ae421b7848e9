"""The web application: its addresses, the headers of every answer, and its error pages."""

import contextlib
import logging
from functools import partial

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from premisagent.model.errors import PremisAgentError, in_plain_words
from premisagent.model.serve_settings import Serving
from premisagent.web.access import Access
from premisagent.web.addresses import NotFoundError
from premisagent.web.pages import browse, file, overview, report, search, search_csv
from premisagent.web.site import Site, asset

log = logging.getLogger(__name__)
_PAGES = {
    "/": overview.page,
    "/report": report.page,
    "/browse": browse.page,
    "/file": file.page,
    "/record.ttl": file.turtle,
    "/search": search.page,
    "/search.csv": search_csv.download,
}
_ASSETS = {
    "/site.css": ("text/css", "page.css", "site.css"),
    "/report.js": ("text/javascript", "page.js"),
    "/icon.svg": ("image/svg+xml", "icon.svg"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    # A verdict that a browser or a proxy has kept may no longer be true.
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def make_app(site: Site, serving: Serving) -> Flask:
    app, access = Flask(__name__, static_folder=None), Access(serving)
    app.url_map.merge_slashes = False  # its redirect would leave a proxy's path
    app.before_request(lambda: access.refusal(request))
    app.after_request(_with_headers)
    app.register_error_handler(Exception, partial(_error_page, site))
    for path, page in _PAGES.items():
        app.add_url_rule(path, path, partial(page, site))
    for path, (kind, *names) in _ASSETS.items():
        app.add_url_rule(path, path, partial(Response, "".join(map(asset, names)), mimetype=kind))
    return app


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _error_page(site: Site, error: Exception) -> tuple[str, int]:
    served = None
    with contextlib.suppress(NotFoundError):
        served = site.chosen()
    if isinstance(error, HTTPException):
        status, served = error.code or 400, None
        words = "These pages only show records." if status == 405 else "There is no such page."
    elif isinstance(error, PremisAgentError):
        status, words = 404 if isinstance(error, NotFoundError) else 503, str(error)
    else:
        status, words = 500, "Something went wrong; the server's log says what."
        log.error("%s: %s", request.path, in_plain_words(error))
    # Links are relative, and a wrong address may be at any depth.
    top = "../" * request.path.count("/", 1)
    return site.render("error", served, status=status, words=words, top=top), status
