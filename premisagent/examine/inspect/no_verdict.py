"""What a validator raises besides InvalidError. One that returns has found the file valid."""

from collections.abc import Iterable

from premisagent.model.text import note

LOCKED = "it is locked with a password or a key"
OUT_OF_MEMORY = "checking it needs more memory than a worker may use"
MOST_MESSAGES, _LONGEST_MESSAGE = 10, 300


class InfectedError(Exception):
    """Its arguments are the names of the viruses."""


class UncheckedError(Exception):
    """The validator cannot tell, and this version of it never will. Its arguments say why."""


class RetryError(UncheckedError):
    """The validator could not tell this time."""


class UnreachableError(RetryError):
    """The tool did not answer at all."""


def bounded(messages: Iterable[str]) -> tuple[str, ...]:
    """Return a few short lines, each said once."""
    lines = [line for line in dict.fromkeys(" ".join(each.split()) for each in messages) if line]
    kept = [note(each[:_LONGEST_MESSAGE] + "…" * (len(each) > _LONGEST_MESSAGE)) for each in lines]
    if len(kept) > MOST_MESSAGES:
        kept[MOST_MESSAGES - 1 :] = ["further messages are left out"]
    return tuple(kept)
