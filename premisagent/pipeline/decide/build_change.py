"""Turn a decision about one file into the change that records it."""

import time
from collections.abc import Iterator
from dataclasses import replace

from premisagent.model import bucket_paths, paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.correct_old_properties import REVISION
from premisagent.model.corrupt_or_changed import FileState, same_bytes, standing_damage
from premisagent.model.errors import reason
from premisagent.model.event_order import with_clock_resets
from premisagent.model.facts import Access, Facts, Kind, Unread
from premisagent.model.format_plan import linked
from premisagent.model.lifecycle import implemented, relocated
from premisagent.model.manual_identification import with_edits_kept_apart
from premisagent.model.record import EventType, Record
from premisagent.model.record import Outcome as EventOutcome
from premisagent.model.states import DAMAGE, PROBLEMS, State
from premisagent.model.text import storable
from premisagent.model.times import SECOND, instant, nanoseconds
from premisagent.pipeline.decide.sidecar_size_limit import within_limit
from premisagent.pipeline.stage_values import Outcome, PathProblem, Report, UnreadStub, Update
from premisagent.rdf.sidecar.write import in_dialect, to_turtle
from premisagent.storage.interface import ArchivedError
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry, digest_key
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import SUFFIX, Place, private_access
from premisagent.store.records.change_set import Change
from premisagent.store.records.lookup import Lookup
from premisagent.store.records.too_readable_sidecars import is_too_readable, with_acl


def change_for(
    collection: Collection,
    lookup: Lookup,
    record: Record,
    found: FileState,
    access: Access | None,
    facts: Facts | None = None,
    *,
    conforms_to: str | None = None,
) -> Change:
    """Return the change that stores `record`. The sidecar is written only if it would differ.

    A sidecar that is at fault is left as it is, and so is any if `access` is None.
    """
    if not record.file.forgotten and record.file.location:
        iri, version = record.file.location.iri, _version(collection, lookup, record, facts)
        record = relocated(record, collection.location(lookup.path, iri, version))
    record = in_dialect(record, collection.settings.dialect or record.dialect)
    if implementer := collection.settings.implementer:
        record = implemented(record, implementer, collection.opened, instant(time.time_ns()))
    if collection.format_plan:
        record = replace(record, file=linked(record.file, collection.format_plan))
    record = with_clock_resets(with_edits_kept_apart(record))
    if facts and any(file.members for file in record.files) and _has_grown(lookup, record):
        record = within_limit(record)
    entry = _entry(lookup, record, found, facts)
    if conforms_to is not None:
        entry = entry._replace(conforms_to=conforms_to)
    before, to_quarantine = lookup.entry, lookup.to_quarantine
    if lookup.fault or access is None:
        turtle = None if before and record == lookup.record else to_turtle(record)
        if turtle and not lookup.fault:  # if the sidecar turns up again, it is an older one
            entry = entry._replace(sidecar_stamp=None)
        return Change(before, entry, turtle)
    sidecar = lookup.sidecar
    if not (entry.later_checks and record == lookup.sidecar_record):
        entry = entry._replace(sidecar_checked_at=_last_good_check(record))
    access = with_acl(collection, lookup, access)
    usual = collection.place(lookup.path, lookup.sidecar_in_mirror)
    if lookup.place.base != usual.base:
        entry = entry._replace(sidecar_in_mirror=lookup.sidecar_in_mirror)
        old_sidecar = _sidecar_inside_package(collection, lookup)
        change = Change(before, entry, to_turtle(record), access, old_sidecar=old_sidecar)
        return change._replace(to_quarantine=to_quarantine)
    if sidecar and record == lookup.sidecar_record and not is_too_readable(lookup, access):
        known = before and before.sidecar_stamp == sidecar.stamp
        entry = entry._replace(sidecar_stamp=sidecar.stamp)
        turtle = None if known and to_quarantine is None else sidecar.data
        return Change(before, entry, turtle, to_quarantine=to_quarantine)
    seen = sidecar.stamp if sidecar else None
    place = None if lookup.place == usual else lookup.place
    turtle = to_turtle(record)
    return Change(before, entry, turtle, access, seen, to_quarantine=to_quarantine, place=place)


def access_without_file(collection: Collection, lookup: Lookup) -> Access | None:
    """Return how to write the sidecar of a missing file; None if its folder is gone too."""
    folder = collection.storage.stat(paths.split(lookup.path)[0])
    if lookup.sidecar_in_mirror or (folder and folder.kind is Kind.FOLDER):
        return private_access(collection.state)
    return None


def failed_reading(path: bytes, entry: Entry | None, why: Unread) -> Outcome:
    """Report a file that cannot be read. It keeps any graver problem that it is known to have."""
    if entry is None or entry.forgotten:
        return PathProblem(path, why.state, why.detail)
    after = entry._replace(tried_at=time.time())
    if entry.state not in DAMAGE and entry.state != State.BAD_RECORD:
        after = after._replace(state=why.state, detail=why.detail)
    return Update.of(Change(entry, after), Report(path, State(after.state), after.detail))


def found_archived(path: bytes, entry: Entry | None) -> Iterator[Outcome]:
    """Report a stub that its listing hid. It goes to the back, lest it use every run's limit."""
    yield UnreadStub(path)
    if entry and not entry.forgotten:
        yield Update.of(Change(entry, entry._replace(tried_at=time.time())))


def failed_lookup(catalog: Catalog, path: bytes, error: OSError) -> Outcome:
    if isinstance(error, ArchivedError):
        return UnreadStub(path)
    detail = f"it or its sidecar cannot be read: {reason(error)}"
    return failed_reading(path, catalog.entry(path), Unread(State.UNREADABLE, detail))


def _version(collection: Collection, lookup: Lookup, record: Record, facts: Facts | None) -> str:
    """Return the id of the last version of an object that was seen to have the recorded bytes."""
    was = record.file.location
    if not (was and collection.capabilities.has_versions):
        return ""
    if facts and same_bytes(record.file, facts.digests):
        return facts.version
    is_here = was.exact_path == paths.absolute(collection.root, lookup.path)
    return bucket_paths.version_in(was.uri) if is_here else ""


def _entry(lookup: Lookup, record: Record, found: FileState, facts: Facts | None) -> Entry:
    folder, name = paths.split(lookup.path)
    entry = lookup.entry or Entry(folder, name, sidecar_in_mirror=lookup.sidecar_in_mirror)
    if entry.forgotten and facts:  # a file that has come to its name was not kept from being read
        entry = entry._replace(excluded=False)
    if lookup.compared_beside:
        entry = entry._replace(compared_beside=True)
    state, detail = found.state.value, storable(found.detail)
    if record.file.forgotten:
        state, detail = FORGOTTEN, ""
    elif found.state not in PROBLEMS:
        state, detail = State.OK, ""
    if facts:
        now = facts.ended / SECOND
        entry = entry._replace(
            state=state, detail=detail, stamp=facts.stamp, checked_at=now, tried_at=now
        )
        if facts.extras and found.state not in PROBLEMS:
            failed = any(each.failed for each in facts.extractions)
            entry = entry._replace(extras="" if failed else " ".join((*facts.extras, REVISION)))
    else:
        entry = entry._replace(state=state, detail=detail)
    after = entry.describing(record)
    if facts and standing_damage(record.file).state is State.CORRUPT:
        algorithm = Algorithm(after.digest.partition(":")[0])
        if algorithm in facts.digests:
            return after._replace(bad_digest=digest_key(algorithm, facts.digests[algorithm]))
    # Once the file is repaired, those bytes are still bad. Once they are accepted, they are not.
    return after._replace(bad_digest="") if entry.bad_digest and after.iri != entry.iri else after


def _last_good_check(record: Record) -> float | None:
    for check in record.file.events_of(EventType.FIXITY_CHECK)[-1:]:
        if check.outcome is EventOutcome.SUCCESS:
            return (nanoseconds(check.ended) or 0) / SECOND
    return None


def _has_grown(lookup: Lookup, record: Record) -> bool:
    """Tell whether a record has gained a version, or members."""
    if (before := lookup.record or lookup.sidecar_record) is None:
        return True
    was, now = before.file, record.file
    return was.iri != now.iri or len(was.members) != len(now.members)


def _sidecar_inside_package(collection: Collection, lookup: Lookup) -> tuple[Place, str] | None:
    """Return a sidecar that was written before its folder turned out to be part of a package."""
    storage = collection.storage
    if lookup.sidecar is None or lookup.place.base != collection.root:
        return None
    try:
        for folder in paths.descent(paths.split(lookup.path)[0]):
            is_package = packages.is_package(packages.markers_in(storage, folder))
            if is_package and packages.lists_sidecars(storage, folder, SUFFIX):
                return None
    except OSError:
        return None
    return lookup.place, lookup.sidecar.stamp
