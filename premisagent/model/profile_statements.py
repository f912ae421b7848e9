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
_LOC = "<http://id.loc.gov/vocabulary/preservation/"
_SOURCE, _OUTCOME = (f"{_LOC}eventRelatedObjectRole/{code}>" for code in ("sou", "out"))
_HAS_SOURCE, _IS_SOURCE = (f"{_LOC}relationshipSubType/{code}>" for code in ("hss", "iso"))
_AGENT_ROLE = _LOC + "eventRelatedAgentRole/"
_IDENTIFIER = "<http://purl.org/dc/terms/identifier>"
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
    history = _history(record)
    present = {_key(record, each): each for each in record.foreign if each not in history}
    # What a person stated first stays theirs.
    wanted = {
        key: each
        for each in statements
        if (key := _key(record, each)) not in present or key in mine or key in others
    }
    if wanted.keys() == mine:
        return None
    stale = mine - wanted.keys() - others
    kept = [
        each
        for each in record.foreign
        if each.subject != marker and (each in history or _key(record, each) not in stale)
    ]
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
        each.renamed({old: f"<{successor}>"})
        for each in record.foreign
        if old in each and _key(record, each) in claimed
    )


def unclaimed(record: Record) -> list[Statement]:
    """Return the statements that would stay if every profile were withdrawn."""
    claimed, history = _claims(record, "", invert=True), _history(record)
    return [
        each
        for each in record.foreign
        if CLAIMS not in each and (each in history or _key(record, each) not in claimed)
    ]


def _history(record: Record) -> set[Statement]:
    """Return what other tools' events state that a profile may state too: links, and agents."""
    sources = {e.subject: e.object for e in record.foreign if e.predicate == _SOURCE}
    agents = {e.object for e in record.foreign if e.predicate.startswith(_AGENT_ROLE)}
    found = {e for e in record.foreign if e.subject in agents and e.predicate != _IDENTIFIER}
    for event, predicate, made in record.foreign:
        if predicate == _OUTCOME and (source := sources.get(event)):
            found |= {Statement(made, _HAS_SOURCE, source), Statement(source, _IS_SOURCE, made)}
    return found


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
