"""Move each sidecar to where the collection now keeps them: beside its file, or in the mirror.

A row says on which side its sidecar is, and ordinary commits change the two together. So the
collection is whole at every step, and a sidecar that cannot be moved goes on counting where it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import islice

from premisagent.model import paths
from premisagent.model.errors import BadRecordError, reason
from premisagent.model.facts import Kind
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.rdf.sidecar.write import to_turtle
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.local import acl
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import (
    SUFFIX,
    Place,
    Sidecar,
    parse_sidecar,
    read_sidecar,
)
from premisagent.store.records.change_set import Change, ChangeSet, Receipt
from premisagent.store.records.commit import Committer
from premisagent.store.records.lookup import look_up
from premisagent.store.records.sidecar_clashes import past_companion
from premisagent.store.relocation.other_records import has_other_state
from premisagent.store.relocation.switch import AT_ONCE


@dataclass
class Placed:
    """Paths are those of the files, below the root."""

    moved: int = 0
    in_packages: int = 0
    """Sidecars that stay in the state, as an extra file would make a bag or OCFL invalid."""
    without_room: list[bytes] = field(default_factory=list)
    """Those that stay in the state, as their file is gone, or another file has their name."""
    not_found: list[bytes] = field(default_factory=list)
    """The file is not where the last scan saw it."""
    bad_records: dict[bytes, str] = field(default_factory=dict)
    failures: dict[bytes, str] = field(default_factory=dict)
    quarantined: list[bytes] = field(default_factory=list)
    """A second sidecar of the file said more than the one that counts."""


class SidecarMover:
    def __init__(
        self,
        collection: Collection,
        catalog: Catalog,
        in_flight: InFlight,
        is_offline: Callable[[bytes], bool],
    ) -> None:
        self._collection, self._catalog, self._is_offline = collection, catalog, is_offline
        self._committer = Committer(collection, catalog, in_flight)
        self._package_of = lru_cache(maxsize=4096)(self._find_package)
        self._lists_sidecars = lru_cache(maxsize=64)(
            lambda package: packages.lists_sidecars(collection.storage, package, SUFFIX)
        )
        self._has_other_state = lru_cache(maxsize=4096)(partial(has_other_state, collection))
        self.placed = Placed()

    def move_all(self, tick: Callable[[int], None], *, sweep: bool) -> None:
        """Move all. With `sweep`, also remove those beside files whose own are in the mirror."""
        self._committer.recover()
        entries = self._catalog.paged(b"")
        while group := list(islice(entries, AT_ONCE)):
            changes = [change for entry in group if (change := self._try_to_plan(entry, sweep))]
            sets = [ChangeSet((change,), needs_sidecars=True) for change in changes]
            receipts = self._committer.commit(sets) if sets else []
            for change, receipt in zip(changes, receipts, strict=True):
                self._note(change, receipt)
            tick(len(group))

    def _try_to_plan(self, entry: Entry, sweep: bool) -> Change | None:
        try:
            in_package = self._package_of(entry.folder) is not None
            if in_package and not self._collection.sidecar_dir:
                self.placed.in_packages += 1
            if entry.sidecar_in_mirror != (in_package or bool(self._collection.sidecar_dir)):
                return self._move(entry)
            return self._sweep(entry) if sweep and entry.sidecar_in_mirror else None
        except BadRecordError as error:
            self.placed.bad_records[entry.path] = str(error)
        except OSError as error:
            self.placed.failures[entry.path] = reason(error)
        return None

    def _move(self, entry: Entry) -> Change | None:
        to_mirror, path = not entry.sidecar_in_mirror, entry.path
        source, sidecar = self._at(path, entry.sidecar_in_mirror)
        after = entry._replace(sidecar_in_mirror=to_mirror)
        file = self._collection.storage.stat(path)
        if file and file.is_file:
            access = file.access._replace(acl=acl.at(self._collection.root, path))
        elif entry.state != State.MISSING and not entry.forgotten:
            self.placed.not_found.append(path)
            return None
        elif sidecar is None:
            return Change(entry, after._replace(sidecar_stamp=None))
        elif to_mirror or self._has_folder(entry.folder):
            access = sidecar.access._replace(acl=acl.at(*source))
        else:
            self.placed.without_room.append(path)
            return None
        turtle = self._catalog.turtle(entry)
        if sidecar and sidecar.data != turtle:
            lookup = look_up(self._collection, self._catalog, path, entry.sidecar_in_mirror)
            if lookup.fault or lookup.record is None:
                raise BadRecordError(lookup.complaint)
            is_current = lookup.record == lookup.sidecar_record and not entry.later_checks
            turtle = sidecar.data if is_current else to_turtle(lookup.record)
            after = after._replace(conforms_to="").describing(lookup.record)
        target, there = self._at(path, to_mirror)
        displaced = self._record_of(entry, target, there)
        if (there and not displaced) or (
            not to_mirror and self._catalog.current_entry(target.path)
        ):
            if to_mirror:
                raise BadRecordError(f"{paths.as_text(target.absolute)} is another file's")
            self.placed.without_room.append(path)
            return None
        says_more = displaced and _says_more(displaced, self._catalog.record(entry, turtle))
        is_listed = to_mirror and self._is_listed(entry.folder)
        return Change(
            entry,
            after,
            turtle,
            access,
            overwrites=there.stamp if there else None,
            old_sidecar=(source, sidecar.stamp) if sidecar and not is_listed else None,
            to_quarantine=there.data if there and says_more else None,
            place=target,
        )

    def _sweep(self, entry: Entry) -> Change | None:
        """Remove a second sidecar, left by an earlier --sidecar-dir or a rename since the scan."""
        place, sidecar = self._at(entry.path, False)
        said = self._record_of(entry, place, sidecar)
        if not (sidecar and said) or self._catalog.current_entry(place.path):
            return None
        if self._is_listed(entry.folder):
            return None
        if any(map(self._has_other_state, paths.descent(entry.folder))):
            return None
        location, root = said.file.location, self._collection.root
        if not location or paths.relative(location.exact_path, root) is None:
            return None  # it came with a delivery, or with a copy of another collection
        says_more = _says_more(said, self._catalog.record(entry))
        kept = sidecar.data if says_more else None
        return Change(entry, entry, old_sidecar=(place, sidecar.stamp), to_quarantine=kept)

    def _note(self, change: Change, receipt: Receipt) -> None:
        path, failures = change.after.path, self.placed.failures
        if not receipt.stored:
            failures[path] = receipt.failure or "it changed meanwhile"
        elif receipt.failure:
            failures[path] = receipt.failure
            self._put_back(change)
        elif change.old_sidecar and change.old_sidecar[0].stamp:
            where = paths.as_text(change.old_sidecar[0].absolute)
            failures[path] = f"{where} no longer counts, but could not be removed"
        else:
            self.placed.moved += change.write_as is not None
            self.placed.quarantined += [path] if change.to_quarantine else []

    def _put_back(self, change: Change) -> None:
        """Write a sidecar back: the storage refused its new name when the old one had gone."""
        if entry := self._catalog.entry(change.after.path):
            back = entry._replace(sidecar_in_mirror=not entry.sidecar_in_mirror)
            place = change.old_sidecar[0] if change.old_sidecar else None
            again = Change(entry, back, change.turtle, change.write_as, place=place)
            self._committer.commit([ChangeSet((again,))])

    def _at(self, path: bytes, in_mirror: bool) -> tuple[Place, Sidecar | None]:
        place = self._collection.place(path, in_mirror)
        return past_companion(path, place, read_sidecar(place))

    def _record_of(self, entry: Entry, place: Place, sidecar: Sidecar | None) -> Record | None:
        """Return what a sidecar says, if it is a record of this very file."""
        try:
            said = parse_sidecar(place, sidecar) if sidecar else None
        except BadRecordError:
            return None
        return said if said and said.first_iri == entry.lineage else None

    def _has_folder(self, folder: bytes) -> bool:
        found = self._collection.storage.stat(folder)
        return bool(found and found.kind is Kind.FOLDER) and not self._is_offline(folder)

    def _is_listed(self, folder: bytes) -> bool:
        package = self._package_of(folder)
        return package is not None and self._lists_sidecars(package)

    def _find_package(self, folder: bytes) -> bytes | None:
        """Return the outermost bag or OCFL object that a folder is, or is in."""
        above = self._package_of(paths.split(folder)[0]) if folder else None
        if above is not None:
            return above
        markers = packages.markers_in(self._collection.storage, folder)
        is_one = packages.is_package(markers) or (not folder and self._collection.is_in_ocfl(b""))
        return folder if is_one else None


def _says_more(other: Record, record: Record) -> bool:
    def said(each: Record) -> set[object]:
        events = (event.iri for file in each.files for event in file.events)
        return {*each.foreign, *events, *(pair for file in each.files for pair in file.digests)}

    return not said(other) <= said(record)
