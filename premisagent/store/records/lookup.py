"""Look up what the catalog and the sidecar say about one path."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from premisagent.model import paths
from premisagent.model.errors import BadRecordError
from premisagent.model.join_sidecar_and_catalog import reconcile
from premisagent.model.lifecycle import Supplied
from premisagent.model.notes import BAD_SIDECAR, NO_COPY
from premisagent.model.record import Record
from premisagent.model.settings import Prefer
from premisagent.model.text import readable
from premisagent.model.times import SECOND, instant
from premisagent.model.withdrawal import heard_digests
from premisagent.rdf.sidecar.write import MARK
from premisagent.storage.interface import ArchivedError
from premisagent.store.catalog import compression
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place, Sidecar, parse_sidecar, read_sidecar
from premisagent.store.records.sidecar_clashes import if_shared, past_companion


@dataclass(frozen=True, slots=True)
class Lookup:
    path: bytes
    sidecar_in_mirror: bool
    """Where its sidecar belongs now, which for a folder that became a bag is not `place`."""
    place: Place
    entry: Entry | None = None
    sidecar: Sidecar | None = None
    record: Record | None = None
    """The record of this path: the catalog's copy if the sidecar is at fault."""
    sidecar_record: Record | None = None
    """What the sidecar says."""
    fault: str = ""
    """What is wrong with the sidecar."""
    supplied: Sequence[Supplied] = ()
    """The digests that a delivery claims for this path."""
    to_quarantine: bytes | None = None
    """The side of a settled dispute that is to be kept in quarantine."""
    compared_beside: bool = False
    """The sidecar that the file came with has nothing more to tell its record."""

    @property
    def current(self) -> Record | None:
        """The record, unless its file is forgotten."""
        return self.record if self.record and not self.record.file.forgotten else None

    @property
    def carried_record(self) -> Record | None:
        """A sidecar that came from somewhere else, or that the catalog does not know."""
        if self.sidecar_record is None or (self.record and not self.fault):
            return None
        ours = {file.iri for file in self.record.files} if self.record else set()
        return None if self.sidecar_record.file.iri in ours else self.sidecar_record

    @property
    def carried_beside(self) -> bool:
        """The carried record is not the collection's sidecar, but one that lies beside the file."""
        return self.sidecar is None and self.sidecar_record is not None

    @property
    def complaint(self) -> str:
        """The detail of its `bad-record` finding."""
        if self.sidecar and self.sidecar.is_shared:
            return self.fault
        name = os.fsdecode(paths.split(self.place.path)[1])
        said = f"{BAD_SIDECAR}{name} is not a usable record: {self.fault}"
        return said if self.entry else NO_COPY + said


def look_up(
    collection: Collection,
    catalog: Catalog,
    path: bytes,
    sidecar_in_mirror: bool | None = None,
    read: Callable[[Place], Sidecar | None] = read_sidecar,
) -> Lookup:
    """Return what both say, or raise the sidecar's OSError. Only a walk knows where it belongs."""
    entry = catalog.entry(path)
    if sidecar_in_mirror is None and not (entry and entry.sidecar_in_mirror):
        sidecar_in_mirror = collection.is_in_ocfl(paths.split(path)[0])
    sidecar_in_mirror = sidecar_in_mirror or bool(entry and entry.sidecar_in_mirror)
    place = collection.place(path, entry.sidecar_in_mirror if entry else sidecar_in_mirror)
    place, sidecar = past_companion(path, place, read(place))
    record = sidecar_record = None
    fault = ""
    if entry:
        stored = compression.unpack(catalog.stored(entry))
        record = catalog.record(entry, catalog.with_later_checks(entry, stored))
        if sidecar and sidecar.data == stored and _may_stay(entry, sidecar):
            return Lookup(path, sidecar_in_mirror, place, entry, sidecar, record, record)
    if sidecar:
        try:
            if not sidecar_in_mirror and catalog.current_entry(place.path):
                raise BadRecordError("it is itself a file of this collection")
            said = parse_sidecar(place, sidecar)
            if shared := if_shared(collection, catalog, path, place, sidecar, said):
                return Lookup(
                    path, sidecar_in_mirror, place, entry, shared, record, None, shared.fault
                )
            sidecar_record = said
            if entry and entry.sidecar_stamp == sidecar.stamp:
                raise BadRecordError("its bytes have changed, although nothing wrote to it")
            if record:
                record = reconcile(sidecar_record, record, _last_written_check(entry))
            elif sidecar_record.file.forgotten:
                record = sidecar_record
        except BadRecordError as error:
            fault = str(error)
    if fault and catalog.entry(path) != entry:  # another command committed between the readings
        return look_up(collection, catalog, path, sidecar_in_mirror)
    return Lookup(path, sidecar_in_mirror, place, entry, sidecar, record, sidecar_record, fault)


def _may_stay(entry: Entry, sidecar: Sidecar) -> bool:
    """Tell whether a sidecar may stay. It may lack the latest checks only until it is touched."""
    return not entry.later_checks or entry.sidecar_stamp == sidecar.stamp


def _last_written_check(entry: Entry | None) -> str:
    if entry and entry.later_checks and entry.sidecar_checked_at:
        return instant(int(entry.sidecar_checked_at) * SECOND)
    return ""


def with_sidecar_beside(
    collection: Collection, lookup: Lookup, place: Place, read: Callable[[Place], Sidecar | None]
) -> Lookup:
    """Use the sidecar that a file came with, where the collection keeps its own in the mirror."""
    if lookup.entry or lookup.sidecar:
        return _with_late_sidecar(lookup, place, read)
    if (sidecar := read(place)) is None:
        return lookup
    try:
        return replace(lookup, sidecar_record=parse_sidecar(place, sidecar), compared_beside=True)
    except BadRecordError as error:
        # Where reading costs money, the walk went by its name, and has not taken it for content.
        is_ours = collection.capabilities.is_metered or sidecar.data.startswith(MARK)
        return replace(lookup, fault=str(error)) if is_ours else lookup


def _with_late_sidecar(
    lookup: Lookup, place: Place, read: Callable[[Place], Sidecar | None]
) -> Lookup:
    """Hold a file to its own sidecar too, if it was described before that arrived."""
    record = lookup.current or lookup.carried_record
    try:
        sidecar = read(place) if record and not lookup.fault else None
        if not (record and sidecar):
            return lookup
        theirs = parse_sidecar(place, sidecar)
    except (BadRecordError, ArchivedError):  # it may yet be replaced by one that can be read
        return lookup
    is_news = theirs.first_iri != record.first_iri and not theirs.file.forgotten
    digests = theirs.file.digests - heard_digests(record) if is_news else ()
    supplied = [Supplied(*each, readable(place.path)) for each in sorted(digests)]
    return replace(lookup, supplied=supplied, compared_beside=not supplied)


def settle_dispute(catalog: Catalog, prefer: Prefer, lookup: Lookup) -> Lookup:
    """End a dispute between sidecar and catalog, if the preferred side has a record to offer."""
    if not (lookup.fault and lookup.entry and lookup.sidecar) or lookup.sidecar.fault:
        return lookup
    if prefer is Prefer.CATALOG:
        if not lookup.sidecar_in_mirror and catalog.has_files(lookup.place.path):
            return lookup  # what is in the sidecar's place is content
        return replace(lookup, fault="", sidecar_record=None, to_quarantine=lookup.sidecar.data)
    said = lookup.sidecar_record
    if said is None or catalog.of_record(said) not in (None, lookup.entry):
        return lookup
    return replace(lookup, fault="", record=said, to_quarantine=catalog.turtle(lookup.entry))
