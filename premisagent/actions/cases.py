"""Gather what the catalog and the sidecar say about one path."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from premisagent.disk import paths
from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.lifecycle import Supplied
from premisagent.model.reconciling import reconcile
from premisagent.model.record import EventType, Record
from premisagent.model.settings import Prefer
from premisagent.model.states import State
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry
from premisagent.store.sidecars import Place, Sidecar, parse_sidecar, read_sidecar


@dataclass(frozen=True, slots=True)
class Case:
    path: bytes
    apart: bool
    """Where its sidecar belongs now, which for a folder that became a bag is not `place`."""
    place: Place
    entry: Entry | None = None
    sidecar: Sidecar | None = None
    record: Record | None = None
    """The record of this path: the catalog's copy if the sidecar is at fault."""
    stored: Record | None = None
    """What the sidecar says."""
    fault: str = ""
    """What is wrong with the sidecar."""
    supplied: Sequence[Supplied] = ()
    """The digests that a delivery claims for this path."""
    loser: bytes | None = None
    """The side of a settled dispute that is to be kept in quarantine."""

    @property
    def current(self) -> Record | None:
        """The record, unless its file was given up."""
        return self.record if self.record and not self.record.file.forgotten else None

    @property
    def visitor(self) -> Record | None:
        """A sidecar that came from somewhere else, or that the catalog does not know."""
        if self.stored is None or (self.record and not self.fault):
            return None
        ours = {file.iri for file in self.record.files} if self.record else set()
        return None if self.stored.file.iri in ours else self.stored

    def distrust(self, record: Record) -> str:
        """Return why the file's signature check failed, if that finding is still open."""
        if not (self.entry and self.entry.state == State.BAD_RECORD):
            return ""
        checks = record.file.events_of(EventType.DIGITAL_SIGNATURE_VALIDATION)
        said = (note for event in checks[-1:] for note in event.notes)
        return next(filter(self.entry.detail.startswith, said), "")

    @property
    def complaint(self) -> str:
        name = os.fsdecode(paths.split(self.place.path)[1])
        return f"{name} is not a usable record: {self.fault}"


def load_case(collection: Collection, catalog: Catalog, path: bytes, apart: bool = False) -> Case:
    """Raise OSError if the sidecar cannot be read."""
    entry = catalog.entry(path)
    apart = apart or bool(entry and entry.apart)
    place = collection.place(path, entry.apart if entry else apart)
    sidecar = read_sidecar(place)
    record = stored = None
    fault = ""
    if entry:
        turtle = catalog.turtle(entry)
        record = catalog_copy(place, turtle)
        if sidecar and sidecar.data == turtle:
            return Case(path, apart, place, entry, sidecar, record, record)
    if sidecar:
        try:
            if not apart and (other := catalog.entry(place.path)) and not other.forgotten:
                raise BadRecordError("it is itself a file of this collection")
            stored = parse_sidecar(place, sidecar)
            if entry and entry.sidecar_stamp == sidecar.stamp:
                raise BadRecordError("its bytes have changed, although nothing wrote to it")
            if record:
                record = reconcile(stored, record)
            elif stored.file.forgotten:
                record = stored
        except BadRecordError as error:
            fault = str(error)
    return Case(path, apart, place, entry, sidecar, record, stored, fault)


def settled(case: Case, catalog: Catalog, prefer: Prefer) -> Case:
    """End a dispute between sidecar and catalog, if the preferred side has a record to offer."""
    if not (case.fault and case.entry and case.sidecar) or case.sidecar.fault:
        return case
    if prefer is Prefer.CATALOG:
        if not case.apart and catalog.has_files(case.place.path):
            return case  # what is in the sidecar's place is content
        return replace(case, fault="", stored=None, loser=case.sidecar.data)
    if case.stored is None or catalog.by_iri(case.stored.file.iri) not in (None, case.entry):
        return case
    return replace(case, fault="", record=case.stored, loser=catalog.turtle(case.entry))


def catalog_copy(place: Place, turtle: bytes) -> Record:
    try:
        return place.parse(turtle)
    except BadRecordError as error:
        raise CatalogDamagedError(
            f"a record in the catalog is damaged: {error}; `premisagent reindex` rebuilds it"
        ) from error
