"""Take the digests of a list that was wrong out of a record, leaving an event in their place."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from premisagent.model.lifecycle import Approval, approved_event, with_event
from premisagent.model.record import EventType, File, Fixity, Record
from premisagent.model.text import note

_WITHDRAWN = re.compile(r"withdrew the digest (\S+): (\S+) (\w+), ")


def withdrawn(record: Record, wrong: Collection[Fixity], approval: Approval, now: int) -> Record:
    notes = tuple(
        note(f"withdrew the digest {each.iri}: {each.algorithm} {each.value}, from {each.source}")
        for each in wrong
    )
    event = replace(approved_event(EventType.METADATA_MODIFICATION, now, approval, ""), notes=notes)
    kept = tuple(each for each in record.file.fixities if each not in wrong)
    return with_event(replace(record, file=replace(record.file, fixities=kept)), event)


def without_withdrawn(file: File, other_copy: File) -> File:
    """Keep an older copy of a record from bringing back what another copy has withdrawn."""
    gone = {match[1] for match in _withdrawals(other_copy)}
    # Only a supplied digest can be withdrawn, whatever a note says.
    kept = tuple(each for each in file.fixities if not (each.source and each.iri in gone))
    return file if kept == file.fixities else replace(file, fixities=kept)


def was_never_seen(file: File) -> bool:
    """Tell whether only a list says that there is such a file."""
    return (
        file.size is None
        and all(each.source for each in file.fixities)
        and not file.events_of(EventType.FIXITY_CHECK)
    )


def withdrawn_digests(file: File) -> set[tuple[str, str]]:
    """Return their algorithms and values."""
    return {(match[2], match[3].lower()) for match in _withdrawals(file)}


def heard_digests(record: Record) -> set[tuple[str, str]]:
    """Return those that any of its versions has or had. To hear one again would undo a decision."""
    return {pair for file in record.files for pair in file.digests | withdrawn_digests(file)}


def _withdrawals(file: File) -> Iterator[re.Match[str]]:
    for event in file.events_of(EventType.METADATA_MODIFICATION):
        yield from filter(None, map(_WITHDRAWN.match, event.notes))
