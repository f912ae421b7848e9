"""What is handed to a commit, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

from premisagent.model.facts import Access
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.sidecars import Place


class Change(NamedTuple):
    before: Entry | None
    """The row that was seen, which for a move is at another path."""
    after: Entry
    turtle: bytes | None = None
    """The catalog's new copy of the record; None keeps the one it has."""
    write_as: Access | None = None
    """If set, `turtle` is written as the sidecar of a file with this access."""
    overwrites: str | None = None
    """The stamp of what was seen in the sidecar's place."""
    old_sidecar: tuple[Place, str] | None = None
    """A sidecar to remove, and its stamp."""
    displaces: Entry | None = None
    """The row of a forgotten file at the new path, whose record `turtle` has taken in."""
    to_quarantine: bytes | None = None
    """A record that is overruled, to be kept in quarantine."""
    place: Place | None = None
    """Where the sidecar goes, if that is not the usual place."""
    packed: bytes | None = None
    """`turtle`, if it has already been compressed."""


class ChangeSet(NamedTuple):
    """Changes that stand or fall together."""

    changes: tuple[Change, ...]
    needs_sidecars: bool = False
    """If not, the catalog takes the changes even where a sidecar cannot be written."""


@dataclass(frozen=True, slots=True)
class Receipt:
    stored: bool
    failure: str = ""
    """Why a sidecar was not written. Empty and not stored: something else got there first."""
