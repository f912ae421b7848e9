"""Listen, and answer requests until a signal comes."""

import contextlib
import logging
import signal
import socket
import time
from collections.abc import Sequence

from waitress.server import create_server

from premisagent.model.errors import PremisAgentError, UsageError, reason
from premisagent.model.serve_settings import Serving
from premisagent.model.settings import Options
from premisagent.service.systemd import Notifier
from premisagent.web.app import make_app
from premisagent.web.collections import ServedCollection, served_collections
from premisagent.web.site import Site

log = logging.getLogger(__name__)
_THREADS = 16
_PATIENCE_AT_START = 3.0


def serve(targets: Sequence[tuple[str, Options]], serving: Serving, *, were_typed: bool) -> None:
    collections = served_collections(targets)
    site = Site(collections)
    app = make_app(site, serving)
    readable = _readable(collections, were_typed)
    logging.getLogger("waitress").handlers[:] = logging.getLogger("premisagent").handlers
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _listening(*serving.listen) as listener:
        server = create_server(
            app,
            sockets=[listener],
            threads=_THREADS,
            ident="premisagent",
            max_request_body_size=1,
            max_request_header_size=1 << 16,
            channel_timeout=60,
            connection_limit=300,
            asyncore_use_poll=True,
        )
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            _announce(serving, listener.getsockname()[1])
            site.figures.count_ahead(readable)
            server.run()


def _readable(collections: list[ServedCollection], were_typed: bool) -> list[ServedCollection]:
    """A collection may come back later, so only a command line with no right path is refused."""
    deadline, readable, failures = time.monotonic() + _PATIENCE_AT_START, [], []
    for each, pending in [(each, each.start(lambda _: None)) for each in collections]:
        try:
            pending.result(deadline - time.monotonic())
            readable.append(each)
        except PremisAgentError as error:
            failures.append((each, error))
    if were_typed and not readable and all(isinstance(e, UsageError) for _, e in failures):
        raise failures[0][1]
    for each, failure in failures:
        log.warning("%s cannot be shown for now: %s", each.path, failure)
    return readable


def _listening(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda each: each[0])  # IPv4, if a name has both
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        why = reason(error).partition(" (while")[0] if isinstance(error, OSError) else error
        raise UsageError(f"cannot listen on {host}:{port}: {why}; give another --listen") from None


def _announce(serving: Serving, port: int) -> None:
    host = serving.listen[0]
    log.info("serving on http://%s:%d/", f"[{host}]" if ":" in host else host, port)
    if serving.password_file and not serving.is_on_loopback:
        log.warning("passwords cross the network in the clear, unless a proxy in front adds TLS")
    Notifier().send("READY=1")
