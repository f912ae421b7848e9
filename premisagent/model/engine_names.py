"""Name an engine together with the signature file that it is to use."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

_SIEGFRIED = "siegfried"


@dataclass(frozen=True)
class SignatureFile:
    """A signature file for siegfried, as `sf -update` fetches it or `roy` builds it."""

    path: str
    data: bytes = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def with_signatures(names: tuple[str, ...], path: str) -> tuple[str, ...]:
    """Return the engines' names, with siegfried's as `siegfried:PATH` if there is a path."""
    plain = (kind_of(name) for name in names)
    return tuple(f"{name}:{path}" if path and name == _SIEGFRIED else name for name in plain)


def kind_of(name: str) -> str:
    return name.partition(":")[0]


def signatures_of(name: str) -> str:
    """Return the path of the engine's signature file; nothing for the one that is built in."""
    return name.partition(":")[2]


def siegfried_among(names: tuple[str, ...]) -> str | None:
    return next((name for name in names if name.startswith(_SIEGFRIED)), None)


def kept_name(digest: str) -> str:
    """A copy is named after its content, so that an engine's name always means the same."""
    return f"signatures-{digest}.sig"
