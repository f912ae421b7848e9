"""Decide whether a request is answered at all: by its Host header, and by who signed in."""

import base64
import logging
import socket

from flask import Request, Response

from premisagent.model.errors import UsageError
from premisagent.model.serve_settings import Serving, host_in, ip_address_in, is_loopback
from premisagent.web.passwords import PasswordFile

log = logging.getLogger(__name__)


class Access:
    def __init__(self, serving: Serving) -> None:
        self._on_loopback = serving.is_on_loopback
        self._names = {*serving.allow_host, serving.listen[0].lower()}
        self._names |= set() if self._on_loopback else {socket.gethostname().lower()}
        self._passwords = PasswordFile(serving.password_file) if serving.password_file else None

    def refusal(self, request: Request) -> Response | None:
        """Refusals are plain text, and say nothing of the collections."""
        if not self._knows(host_in(request.environ.get("HTTP_HOST", ""))):
            return _refuse(400, "This server does not go by that name. --allow-host NAME adds one.")
        if self._passwords is None:
            return None
        given = _name_and_password(request.headers.get("Authorization", ""))
        try:
            if given and self._passwords.accepts(*given):
                return None
        except UsageError as error:
            log.error("%s", error)
            return _refuse(503, "Nobody can sign in: the password file cannot be used.")
        if given:  # without the name, which may be a password in the wrong box
            log.warning("a wrong name or password from %s", request.remote_addr)
        refusal = _refuse(401, "Sign in with your name and password.")
        refusal.headers["WWW-Authenticate"] = 'Basic realm="premisagent", charset="UTF-8"'
        return refusal

    def _knows(self, host: str | None) -> bool:
        """Another site can point a name of its own at this host, but not an address."""
        if host is None:
            return False
        is_address = not self._on_loopback and ip_address_in(host) is not None
        return host in self._names or is_loopback(host) or is_address


def _name_and_password(header: str) -> tuple[str, bytes] | None:
    scheme, _, encoded = header.partition(" ")
    try:
        name, _, password = base64.b64decode(encoded.strip(), validate=True).partition(b":")
    except ValueError:
        return None
    is_usable = scheme.lower() == "basic" and b"\0" not in password
    return (name.decode(errors="surrogateescape"), password) if is_usable else None


def _refuse(status: int, words: str) -> Response:
    return Response(words + "\n", status, mimetype="text/plain")
