"""Keep track of which statements a profile made, so that it can take them back.

The sidecar lists a short hash of each. Nothing else could tell a profile's `dct:rights` from one
that a person added.
"""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from premisagent.model.record import Record, Statement, named_iri

CLAIMS = "<urn:x-premisagent:profileStatements>"
_COMMENT = "<http://www.w3.org/2000/01/rdf-schema#comment>"
_DECLARATION = Statement(
    CLAIMS, _COMMENT, '"Short hashes of the statements that a profile made here."'
)
_DRAFT = re.compile(r"(?<=/premis/rdf/v3/)has([A-Z])")


@dataclass(frozen=True, slots=True)
class Revision:
    record: Record
    added: tuple[Statement, ...]
    withdrawn: tuple[Statement, ...]


def revised(record: Record, profile: str, statements: Iterable[Statement]) -> Revision | None:
    """Make `statements` all that the profile says here. Return None if they already are."""
    assert record.file.location is not None
    marker = f"<{named_iri('profile', profile, record.file.location.iri)}>"
    mine = _claims(record, marker)
    others = _claims(record, marker, invert=True)
    present = {_key(record, each): each for each in record.foreign}
    # What a person stated first stays theirs.
    wanted = {
        key: each
        for each in statements
        if (key := _key(record, each)) not in present or key in mine or key in others
    }
    if wanted.keys() == mine:
        return None
    stale = mine - wanted.keys() - others
    kept = [e for e in record.foreign if e.subject != marker and _key(record, e) not in stale]
    if wanted:
        kept += [
            *wanted.values(),
            Statement(marker, CLAIMS, f'"{" ".join(sorted(wanted))}"'),
            _DECLARATION,
        ]
    elif not others:
        kept = [each for each in kept if each != _DECLARATION]
    return Revision(
        replace(record, foreign=tuple(dict.fromkeys(kept))),
        tuple(each for key, each in wanted.items() if key not in mine),
        tuple(each for key, each in present.items() if key in stale),
    )


def is_annotated(record: Record) -> bool:
    return _DECLARATION in record.foreign


def inherited(record: Record, successor: str) -> tuple[Statement, ...]:
    """Return what profiles say about a record's file, said about its next version."""
    claimed, old = _claims(record, "", invert=True), f"<{record.file.iri}>"
    return tuple(
        Statement(*(f"<{successor}>" if term == old else term for term in each))
        for each in record.foreign
        if old in each and _key(record, each) in claimed
    )


def unclaimed(record: Record) -> list[Statement]:
    """Return the statements that no profile made."""
    claimed = _claims(record, "", invert=True)
    return [e for e in record.foreign if CLAIMS not in e and _key(record, e) not in claimed]


def _claims(record: Record, marker: str, *, invert: bool = False) -> set[str]:
    lists = (
        e.object
        for e in record.foreign
        if e.predicate == CLAIMS and (e.subject == marker) != invert
    )
    return {key for listed in lists for key in listed.strip('"').split()}


def _key(record: Record, statement: Statement) -> str:
    """The same in either dialect, and for each version of the file."""
    text = " ".join(
        statement._replace(predicate=_DRAFT.sub(lambda m: m[1].lower(), statement.predicate))
    )
    for file in record.files:
        text = text.replace(f"<{file.iri}>", "@")
    return hashlib.sha256(text.encode()).hexdigest()[:10]
