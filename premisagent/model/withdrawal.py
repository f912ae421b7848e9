"""Take the digests of a list that was wrong out of a record, leaving an event in their place."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from premisagent.model import notes
from premisagent.model.lifecycle import Approval, approved_event, with_event
from premisagent.model.record import EventType, File, Fixity, Record
from premisagent.model.text import note


def withdrawn(record: Record, wrong: Collection[Fixity], approval: Approval, now: int) -> Record:
    said = tuple(note(notes.withdrawal(f.iri, f.algorithm, f.value, f.source)) for f in wrong)
    event = replace(approved_event(EventType.METADATA_MODIFICATION, now, approval, ""), notes=said)
    kept = tuple(each for each in record.file.fixities if each not in wrong)
    return with_event(replace(record, file=replace(record.file, fixities=kept)), event)


def without_withdrawn(file: File, other_copy: File) -> File:
    """Keep an older copy of a record from bringing back what another copy has withdrawn."""
    gone = {iri for iri, _, _ in _withdrawals(other_copy)}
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


def heard_digests(record: Record) -> set[tuple[str, str]]:
    """Return the digests that any version has or had. To hear one again would undo a decision."""
    had = {(kind, value) for file in record.files for _, kind, value in _withdrawals(file)}
    return had.union(*(file.digests for file in record.files))


def _withdrawals(file: File) -> Iterator[tuple[str, str, str]]:
    for event in file.events_of(EventType.METADATA_MODIFICATION):
        yield from notes.withdrawals_in(event.notes)
