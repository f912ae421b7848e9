"""What happens to a record when its file is moved, copied, changed, given up or restored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from premisagent.model import notes
from premisagent.model.algorithms import Algorithm, ranked
from premisagent.model.build_record import completed, undescribed
from premisagent.model.corrupt_or_changed import same_bytes
from premisagent.model.facts import Facts
from premisagent.model.inspection_events import open_infections
from premisagent.model.profile_statements import inherited, unclaimed
from premisagent.model.record import (
    Agent,
    AgentKind,
    Event,
    EventType,
    File,
    Fixity,
    Location,
    Outcome,
    Record,
    new_iri,
)
from premisagent.model.states import State
from premisagent.model.text import note
from premisagent.model.times import instant

_SIGNATURE = {f"<http://www.loc.gov/premis/rdf/v3/{n}>" for n in ("signature", "hasSignature")}


@dataclass(frozen=True, slots=True)
class Approval:
    """Why a change or a loss is accepted, and who says so."""

    reason: str
    person: str = ""
    is_forced: bool = False

    def covers(self, state: State) -> bool:
        return state is State.CHANGED or (state is State.CORRUPT and self.is_forced)


@dataclass(frozen=True, slots=True)
class Supplied:
    """A digest that came with a delivery."""

    algorithm: Algorithm
    value: str
    source: str


def relocated(record: Record, location: Location) -> Record:
    """Return the record with its location brought up to date, under the IRI that it has."""
    was = record.file.location
    now = replace(location, iri=was.iri) if was else location
    return record if now == was else replace(record, file=replace(record.file, location=now))


def moved(record: Record, location: Location, now: int, how: str = "") -> Record:
    was = record.file.location
    said = notes.move(_exactly(was), _exactly(location)) if was else ""
    event = replace(event_now(EventType.FILENAME_CHANGE, now, said), detail=how)
    return relocated(with_event(record, event), location)


def former_paths(file: File) -> Iterator[bytes]:
    """Yield the absolute paths that a file may have had, the latest first."""
    if file.location:
        yield file.location.exact_path
    for event in reversed(file.events_of(EventType.FILENAME_CHANGE)):
        for said in event.notes:
            for was in notes.moved_from(said):
                yield Location("", was, was if was.startswith("file:") else "").exact_path


def copied(original: Record, location: Location, facts: Facts) -> Record:
    """Start the record of a file that was copied together with its sidecar."""
    file, source = undescribed(location), original.file
    if not same_bytes(source, facts.digests):
        # A bad copy must not pass for new: it is held to the digests that came with it.
        file = held_to(source, location, "the sidecar that was copied with it", source.modified)
    # A signature holds for the same bytes, but the event that made it stays with the original.
    left = {f"<{event.iri}>" for version in original.files for event in version.events}
    kept = [each for each in unclaimed(original) if left.isdisjoint(each)]
    names = {each.object: f"<{new_iri()}>" for each in kept if each.predicate in _SIGNATURE}
    names[f"<{source.iri}>"] = f"<{file.iri}>"
    return Record(file, (), tuple(each.renamed(names) for each in kept), original.dialect)


def held_to(source: File, location: Location, origin: str, modified: str | None = None) -> File:
    """Start a new File that is known only by another's digests, as its own bytes are damaged."""
    digests = (Supplied(kind, value, origin) for kind, value in sorted(source.digests))
    return replace(with_supplied(undescribed(location), digests), modified=modified)


def following(record: Record, forgotten: Record) -> Record:
    """Keep the history of a file that was given up at the path where `record`'s file now is."""
    earlier = (replace(forgotten.file, location=None), *forgotten.earlier)
    # No profile could withdraw its statements later, as its claims are tied to the location.
    foreign = tuple(dict.fromkeys((*record.foreign, *unclaimed(forgotten))))
    return replace(record, earlier=record.earlier + earlier, foreign=foreign)


def with_supplied(file: File, supplied: Iterable[Supplied]) -> File:
    known = {Supplied(f.algorithm, f.value, f.source) for f in file.fixities}
    added = tuple(
        Fixity(new_iri(), each.algorithm, each.value, source=each.source)
        for each in dict.fromkeys(supplied)
        if each not in known
    )
    return replace(file, fixities=file.fixities + added) if added else file


def accepted(
    record: Record, facts: Facts, algorithms: tuple[Algorithm, ...], approval: Approval
) -> Record:
    """Make the bytes now on disk a new File, which supersedes the recorded one."""
    old = record.file
    successor = File(new_iri(), old.original_name, location=old.location, supersedes=old.iri)
    successor = completed(successor, facts, ranked({*algorithms, *old.algorithms}))
    event = approved_event(EventType.MODIFICATION, facts.ended, approval, "")
    event = replace(event, generated=(successor.iri,))
    old = replace(old, location=None, events=(*old.events, event))
    foreign = record.foreign + inherited(record, successor.iri)
    return replace(record, file=successor, earlier=(old, *record.earlier), foreign=foreign)


def forgotten(record: Record, approval: Approval, now: int, why: str = "missing from") -> Record:
    location = record.file.location
    assert location is not None
    said = f"it was {why} {_exactly(location)}"
    record = with_event(record, approved_event(EventType.DEACCESSION, now, approval, said))
    return relocated(record, replace(location, uri=""))


def invalid_package_accepted(record: Record, approval: Approval, why: str, now: int) -> Record:
    said = f"the package that this file declares is accepted although it is invalid: {why}"
    return with_event(record, approved_event(EventType.METADATA_MODIFICATION, now, approval, said))


def infection_accepted(record: Record, approval: Approval, now: int) -> Record:
    """It holds for the viruses that have been found, and not for any that is found later."""
    event = approved_event(EventType.APPRAISAL, now, approval, "")
    accepted = tuple(notes.VIRUS_ACCEPTED + name for name in open_infections(record))
    return with_event(record, replace(event, notes=accepted))


def recovered(record: Record, said: str, now: int) -> Record:
    return with_event(record, event_now(EventType.RECOVERY, now, said))


def implemented(record: Record, implementer: Agent, since: str, until: str = "~") -> Record:
    """Name the implementer of the events that happened between two times."""
    current, *earlier = (
        replace(
            file,
            events=tuple(
                replace(e, implementer=e.implementer or implementer)
                if since <= e.ended <= until
                else e
                for e in file.events
            ),
        )
        for file in record.files
    )
    return replace(record, file=current, earlier=tuple(earlier))


def _exactly(location: Location) -> str:
    return location.uri if "\ufffd" in location.path else location.path


def with_event(record: Record, event: Event) -> Record:
    return replace(record, file=replace(record.file, events=(*record.file.events, event)))


def event_now(kind: EventType, now: int, said: str) -> Event:
    noted = (note(said),) if said else ()
    return Event(new_iri(), kind, instant(now), instant(now), Outcome.SUCCESS, noted)


def approved_event(kind: EventType, now: int, approval: Approval, said: str) -> Event:
    person = Agent.named(AgentKind.PERSON, note(approval.person)) if approval.person else None
    return replace(event_now(kind, now, said), detail=note(approval.reason), authorizer=person)
