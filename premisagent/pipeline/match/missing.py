"""Report the recorded files that are gone, and that no other file turned out to be."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from premisagent.model import lifecycle, paths
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.errors import reason
from premisagent.model.notes import RECOVERABLE
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.model.text import storable
from premisagent.pipeline.decide.build_change import access_without_file, change_for
from premisagent.pipeline.match.deleted_copies import DeletedCopies
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.progress_and_stop import Gate
from premisagent.pipeline.stage_values import (
    LookAgain,
    NotReached,
    Offline,
    Outcome,
    PathProblem,
    Report,
    Update,
)
from premisagent.storage.cached_listings import CachedListings
from premisagent.storage.case_and_unicode import Spelling
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.records.change_set import Change
from premisagent.store.records.lookup import look_up
from premisagent.store.records.too_readable_sidecars import with_acl
from premisagent.store.scratch.move_evidence import MoveEvidence

_GONE = "it is recorded, and gone"


@dataclass
class MissingFiles:
    collection: Collection
    catalog: Catalog
    evidence: MoveEvidence
    offline: OfflineCheck
    gate: Gate

    def __post_init__(self) -> None:
        self._storage = storage = self.collection.storage
        self._spelling, self._copies = Spelling(storage), DeletedCopies(storage)

    def report(self, *, all_read: bool) -> Iterator[Outcome]:
        self._spelling, listed = Spelling(self._storage), CachedListings(self._storage)
        for entry in filter(None, map(self.catalog.current_entry, self.evidence.take_departures())):
            if self.gate.moved_to(entry.path, entry.inode):
                self.gate.later(entry.path)
            elif not all_read and self.evidence.has_arrived(entry.stamp or ""):
                # It was renamed, and the run ended before it got to the new name.
                yield Update.of(Change(entry, entry._replace(checked_at=None)))
                yield NotReached(entry.path, 0)
            else:
                try:
                    yield from self._missing(entry, listed)
                except OSError as error:
                    yield PathProblem(entry.path, State.UNREADABLE, reason(error))

    def _missing(self, entry: Entry, listed: CachedListings) -> Iterator[Outcome]:
        # The walk may have been hours ago, and the storage may have gone since.
        away = self.offline.offline_above(entry.folder)
        listing = listed.listing(entry.folder)
        now = self._spelling.stat(entry.path) if listing is None or entry.name in listing else None
        if away is not None:
            yield Offline(away)
        elif now and now.is_file:
            yield LookAgain(entry.path)
        elif update := self._follow_folder(entry):
            yield update
        else:
            detail = f"{now.kind} is in its place" if now else _GONE
            if copy := self.evidence.where_put_away(entry.path) or self._copies.where_is(entry):
                detail += RECOVERABLE + storable(paths.as_text(copy))
            yield self._in_place(entry, detail)

    def _in_place(self, entry: Entry, detail: str) -> Outcome:
        report = Report(entry.path, State.MISSING, detail)
        stamp = self.collection.place(entry.path, entry.sidecar_in_mirror).stamp
        if stamp not in (None, entry.sidecar_stamp):
            # The sidecar may know more than a catalog from a backup, such as that it is forgotten.
            lookup = look_up(self.collection, self.catalog, entry.path)
            if lookup.record and lookup.sidecar and not lookup.fault:
                found, access = FileState(State.MISSING, detail), lookup.sidecar.access
                record = self._with_move(lookup.record, entry.path)
                change = change_for(self.collection, lookup, record, found, access)
                return Update.of(change) if change.after.forgotten else Update.of(change, report)
        after = entry._replace(state=State.MISSING, detail=detail)
        return report if after == entry else Update.of(Change(entry, after), report)

    def _with_move(self, record: Record, path: bytes) -> Record:
        """Keep the former path of a file whose sidecar moved: `repair` looks for it there."""
        was, collection = record.file.location, self.collection
        if record.file.forgotten or not was:
            return record
        if paths.relative(was.exact_path, collection.root) in (None, path):
            return record
        how = "its sidecar moved while it was missing"
        return lifecycle.moved(record, collection.location(path), time.time_ns(), how)

    def _follow_folder(self, entry: Entry) -> Update | None:
        """Keep a missing file with its folder if that was renamed, as that is where it belongs."""
        collection, path = self.collection, self._path_in_renamed_folder(entry.path)
        if path is None or self._storage.stat(path):
            return None
        old = look_up(collection, self.catalog, entry.path)
        new = look_up(collection, self.catalog, path, entry.sidecar_in_mirror or None)
        if old.current is None or old.fault or new.entry or new.sidecar:
            return None
        how = "its folder moved while it was missing"
        record = lifecycle.moved(old.current, collection.location(path), time.time_ns(), how)
        folder, name = paths.split(path)
        new = replace(new, entry=entry._replace(folder=folder, name=name, sidecar_stamp=None))
        found = FileState(State.MISSING, f"{_GONE}; it was last {paths.as_text(entry.path)}")
        access = access_without_file(collection, new)
        access = with_acl(collection, old, old.sidecar.access) if old.sidecar else access
        old_sidecar = (old.place, old.sidecar.stamp) if old.sidecar else None
        change = change_for(collection, new, record, found, access)
        change = change._replace(before=entry, old_sidecar=old_sidecar)
        return Update.of(change, Report(path, found.state, found.detail))

    def _path_in_renamed_folder(self, path: bytes) -> bytes | None:
        """Return a file's new path if its folder is gone, and its files are in a new one."""
        for old in reversed(list(paths.descent(paths.split(path)[0]))):
            went = self.evidence.where_folder_went(old)
            if went and not (self._spelling.stat(old) or self.catalog.folder_identity(went[0])):
                return paths.join(went[0], paths.relative(path, old) or b"")
        return None
