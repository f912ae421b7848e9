"""Make and read the pages' addresses.

All are relative and at one level, so that a proxy can put them under any path. Names go in the
query, byte for byte, where no browser or proxy tidies them.
"""

import os
from urllib.parse import quote_from_bytes, unquote_to_bytes

from flask import request

from premisagent.model.errors import PremisAgentError


class NotFoundError(PremisAgentError):
    """An address names a collection, a folder or a file that is not served."""


def address(page: str, values: dict[str, str | bytes]) -> str:
    given = (f"{name}={in_form(value)}" for name, value in values.items() if value)
    return f"{page}?{'&'.join(given)}".rstrip("?")


def in_form(value: str | bytes) -> str:
    """Return ASCII, since a form would change a line break or a byte that is not UTF-8."""
    return quote_from_bytes(os.fsencode(value))


def given(name: str) -> bytes:
    """Return a value of the request's query; nothing if it is not there."""
    for pair in request.query_string.replace(b"+", b" ").split(b"&"):
        key, _, value = pair.partition(b"=")
        if key == name.encode():
            return unquote_to_bytes(value)
    return b""


def given_text(name: str) -> str:
    return os.fsdecode(given(name))
