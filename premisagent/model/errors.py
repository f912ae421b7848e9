"""The errors that end a command, each with its exit code."""

import difflib
import os
from collections.abc import Iterable
from typing import Self

from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.problems.cures import CommandLines


class PremisAgentError(Exception):
    """The work could not be completed. The message says why and, if known, how to cure it."""

    exit_code = 3
    cause = Cause.FAILED
    _cure: tuple[CommandLines, str] | None = None

    def cured_by(self, commands: CommandLines, path: bytes = b"") -> Self:
        """Have the message end in the steps for its cause, on a path of some collection."""
        self._cure = self._cure or (commands, os.fsdecode(path))
        return self

    @property
    def problem(self) -> Problem:
        return Problem(self.cause, self._cure[1] if self._cure else None, super().__str__())

    def __str__(self) -> str:
        return self._cure[0].one_line(self.problem) if self._cure else super().__str__()


class UsageError(PremisAgentError):
    """An argument, a setting or an input file is wrong."""

    exit_code = 2
    cause = Cause.USAGE


class NoRecordsError(UsageError):
    """Nothing has been described at a path that is asked about."""

    cause = Cause.NO_RECORDS


class BusyError(PremisAgentError):
    """The same command is already running on this collection."""

    exit_code = 4
    cause = Cause.BUSY


class OfflineError(PremisAgentError):
    """The storage that holds the collection is not there."""

    cause = Cause.OFFLINE


class StoreError(PremisAgentError):
    """Records cannot be written, so going on would be pointless."""

    cause = Cause.RECORDS_UNWRITABLE


class CatalogDamagedError(StoreError):
    """The catalog is gone, or SQLite cannot make sense of it."""

    cause = Cause.CATALOG_DAMAGED


class RecordsInOcflError(StoreError):
    """Writing to the records would make OCFL invalid."""

    cause = Cause.RECORDS_IN_OCFL


class BadRecordError(PremisAgentError):
    """A sidecar cannot be read as a record, or contradicts the catalog."""

    exit_code = 1
    cause = Cause.BAD_RECORD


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


def problem_of(error: Exception) -> Problem:
    """Return why a command broke off, whatever was raised."""
    if isinstance(error, PremisAgentError):
        return error.problem
    return Problem(Cause.FAILED, None, in_plain_words(error))
