"""Keep the record of a large archive well under the size that a sidecar may have."""

from dataclasses import replace

from premisagent.model.quantities import counted
from premisagent.model.record import EventType, File, Outcome, Record
from premisagent.rdf.sidecar.write import to_turtle
from premisagent.store.collection import sidecars


def within_limit(record: Record) -> Record:
    """Leave members out until it takes half the limit: first those of the oldest version."""
    most = sidecars.LARGEST // 2
    while (size := len(to_turtle(record))) > most:
        if oldest := [file for file in record.earlier if file.members][-1:]:
            earlier = (_with_first(0, f) if f is oldest[0] else f for f in record.earlier)
            record = replace(record, earlier=tuple(earlier))
        elif count := _count(record.file):
            record = replace(record, file=_with_first(count * most // size * 9 // 10, record.file))
        else:
            break
    return record


def _count(file: File) -> int:
    return sum(1 for _ in file.with_members()) - 1


def _with_first(count: int, file: File) -> File:
    """Keep some of a file's members, and say so in the event that listed them."""
    cut = _cut(file, count)
    said = f"{counted(_count(file) - _count(cut), 'member')} left out, to keep the record readable"
    last = file.events_of(EventType.METADATA_EXTRACTION)[-1:]
    events = (
        replace(each, outcome=Outcome.WARNING, notes=(*each.notes, said)) if each in last else each
        for each in file.events
    )
    return replace(cut, events=tuple(events))


def _cut(file: File, room: int) -> File:
    members = []
    for member in file.members:
        if room <= 0:
            break
        members.append(_cut(member, room - 1))
        room -= 1 + _count(members[-1])
    return replace(file, members=tuple(members))
