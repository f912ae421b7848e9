"""The errors that end a command, each with its exit code."""

import difflib
import os
from collections.abc import Iterable


class PremisAgentError(Exception):
    """The work could not be completed. The message names the cause and, if known, the cure."""

    exit_code = 3


class UsageError(PremisAgentError):
    """An argument, a setting or an input file is wrong."""

    exit_code = 2


class BusyError(PremisAgentError):
    """The same command is already running on this collection."""

    exit_code = 4


class OfflineError(PremisAgentError):
    """The storage that holds the collection is not there."""


class StoreError(PremisAgentError):
    """Records cannot be written, so going on would be pointless."""


class CatalogDamagedError(StoreError):
    """SQLite cannot make sense of the catalog."""


class BadRecordError(PremisAgentError):
    """A sidecar cannot be read as a record, or contradicts the catalog."""

    exit_code = 1


def suggest(given: str, choices: Iterable[str]) -> str:
    """Return the end of an error message: the nearest valid choice, or else all of them."""
    valid = list(choices)
    nearest = difflib.get_close_matches(given.lower(), valid, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(valid)}"


def reason(error: OSError) -> str:
    """Return the system's words for an error, without the path that Python adds."""
    return error.strerror or str(error)


def in_plain_words(error: Exception) -> str:
    """Say why a command broke off, whatever was raised."""
    if isinstance(error, PremisAgentError):
        return str(error)
    if isinstance(error, OSError):
        name = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
        return name + reason(error)
    return f"internal error: {error!r}; PREMISAGENT_DEBUG=1 shows where"
