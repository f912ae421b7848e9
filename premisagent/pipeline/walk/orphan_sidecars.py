"""Put a record that only its sidecar remembers back into the catalog, as missing."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.errors import reason
from premisagent.model.facts import size_in
from premisagent.model.fixity_check_history import signature_failure
from premisagent.model.notes import GONE_WITH_BAD_SIDECAR
from premisagent.model.snapshots_and_bins import is_put_away
from premisagent.model.states import State
from premisagent.pipeline.stage_values import (
    Message,
    Outcome,
    PathProblem,
    Report,
    Update,
    WouldDownload,
)
from premisagent.pipeline.walk.sidecars_beside import Listed, SidecarFolder
from premisagent.storage.case_and_unicode import Spelling
from premisagent.storage.interface import ArchivedError
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import SUFFIX, Place, sidecar_name
from premisagent.store.records.change_set import Change
from premisagent.store.records.orphan_or_content import Orphan, original_of, orphan_at
from premisagent.store.records.sidecar_clashes import is_same_place
from premisagent.store.scratch.move_evidence import MoveEvidence


@dataclass
class OrphanSidecars:
    collection: Collection
    catalog: Catalog
    evidence: MoveEvidence
    dry_run: bool

    def __post_init__(self) -> None:
        self._spelling = Spelling(self.collection.storage)

    def in_mirror(self, listed: Listed, place: Place) -> Iterator[Outcome]:
        if orphan := orphan_at(place, among_content=False):
            yield from self._adopt(listed, place, orphan)

    def beside(
        self, listed: Listed, at: SidecarFolder, name: bytes
    ) -> Generator[Outcome, None, bool]:
        """Deal with a file that is named like a sidecar, and tell whether it is one."""
        place = Place(self.collection.root, paths.join(at.path, name))
        if self.dry_run and self.collection.capabilities.is_metered:
            yield WouldDownload(place.path, size_in(at.listing.files[name]), 1)
            return True
        try:
            orphan = orphan_at(place, among_content=True)
        except OSError as error:  # taken as content, it is reported as unreadable
            may_pass = not self.collection.capabilities.errors_are_per_file
            if may_pass and not isinstance(error, ArchivedError):
                # The next try may well succeed, and record a sidecar as a file.
                yield PathProblem(place.path, State.UNREADABLE, reason(error))
                return True
            return False
        if orphan is None:
            return False
        if self.collection.sidecar_dir:
            # Nothing here is ever rewritten, so it tells only of a file that the catalog lacks.
            path = paths.join(listed.folder.path, orphan.name)
            if self.catalog.entry(path) or (
                orphan.record and self.catalog.of_record(orphan.record)
            ):
                return True
        if listed.only is None or name == sidecar_name(listed.only):
            yield from self._adopt(listed, place, orphan)
        return True

    def uploaded_apart(self, listed: Listed, recorded: Iterable[bytes]) -> Iterator[Outcome]:
        """Go through a folder's counterpart in an uploaded mirror."""
        at = listed.beside.uploaded
        if not at.listing.files:
            return
        claimed = {sidecar_name(name) for name in (*listed.found.files, *recorded)}
        for name in sorted(at.listing.files.keys() - claimed):
            if name.endswith(SUFFIX) and name != listed.only:
                yield from self.beside(listed, at, name)

    def _adopt(self, listed: Listed, place: Place, orphan: Orphan) -> Iterator[Outcome]:
        folder, found, record = listed.folder, listed.found, orphan.record
        path = paths.join(folder.path, orphan.name)
        if orphan.name in found.files or folder.excludes(path) or not (record or orphan.fault):
            return
        if record is None:
            where = paths.as_text(place.absolute)
            detail = f"{GONE_WITH_BAD_SIDECAR}{where} is damaged: {orphan.fault}"
            yield PathProblem(path, State.BAD_RECORD, detail)
        elif other := self.catalog.of_record(record):
            if not (is_put_away(other.path, path) or self._is_in_use(place, other.path)):
                yield self._follow(other, path, place)
        elif original := original_of(self.collection, record, path, place):
            if not self._is_in_use(place, original):
                yield _is_a_copy(place, original)
        elif not self.dry_run:
            is_own = place.base != self.collection.root or not self.collection.sidecar_dir
            entry = Entry(
                folder.path,
                orphan.name,
                FORGOTTEN if record.file.forgotten else State.MISSING,
                sidecar_stamp=orphan.sidecar.stamp if is_own else None,
                sidecar_in_mirror=place.base != self.collection.root or not is_own,
                failed_signature=signature_failure(record.file),
            ).describing(record)
            self._departed(entry)
            yield Update.of(Change(None, entry, orphan.sidecar.data))
        elif not record.file.forgotten:
            yield Report(path, State.MISSING, "only its sidecar is there")

    def _is_in_use(self, place: Place, path: bytes) -> bool:
        """Tell whether it is the sidecar of a file that is there, listed in another case."""
        its_place = self.collection.place(path, place.base != self.collection.root)
        return is_same_place(place, its_place) and self._spelling.stat(path) is not None

    def _follow(self, entry: Entry, path: bytes, place: Place) -> Outcome:
        """Move a row to where its sidecar was taken, if the file has since gone from there too."""
        collection = self.collection
        home = collection.place(entry.path, entry.sidecar_in_mirror)
        has_another = home.stamp and not is_same_place(home, place)
        if self.dry_run or self._spelling.stat(entry.path) or has_another:
            return _is_a_copy(place, entry.path)
        folder, name = paths.split(path)
        after = entry._replace(
            folder=folder,
            name=name,
            state=entry.state if entry.forgotten else State.MISSING,
            sidecar_stamp=None,
            sidecar_in_mirror=place.base != collection.root,
        )
        self.evidence.accounted_for(entry.path)
        self._departed(after)
        return Update.of(Change(entry, after))

    def _departed(self, entry: Entry) -> None:
        if not entry.forgotten:
            self.evidence.departed(entry)


def _is_a_copy(place: Place, original: bytes) -> Message:
    where, twin = paths.as_text(place.absolute), paths.as_text(original)
    return Message(f"{where} has no file; it is a copy of the record of {twin}, and can be deleted")
