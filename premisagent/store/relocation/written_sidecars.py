"""Find the sidecars that a collection's own runs wrote, and tell which of them say more by now."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from premisagent.model import paths
from premisagent.model.errors import BadRecordError, PremisAgentError, reason
from premisagent.model.profile_statements import unclaimed
from premisagent.model.record import Record
from premisagent.model.snapshots_and_bins import holds_snapshots
from premisagent.model.times import SECOND, nanoseconds
from premisagent.rdf import vocabulary as v
from premisagent.rdf.sidecar.write import MARK
from premisagent.storage.interface import Listing
from premisagent.store.catalog import compression, run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import own_files, packages
from premisagent.store.collection.collection import STATE_FOLDER, Collection, remembered
from premisagent.store.collection.sidecars import (
    SUFFIX,
    TEMPORARY,
    Place,
    parse_sidecar,
    read_sidecar,
)

_CLOCK_STEP = 0.002
_MADE_BY_COMMANDS = {f"<{v.EVENT}>", f"<{v.PREMIS}Signature>"}
_SOURCE_LINKS = {f"<{v.RELATIONSHIP}{code}>" for code in ("hss", "iso")}


class Kept(StrEnum):
    """Why a file that is named like a sidecar is not simply the product's to remove."""

    OLDER = "it was there before the first run"
    EDITED = "someone has added to it"
    INNER = "it belongs to another set of records"
    LISTED = "a bag or an OCFL object lists it"
    DAMAGED = "it is damaged, or something else has taken its place"
    FOREIGN = "it is no record of this collection"


@dataclass(frozen=True, slots=True)
class Found:
    place: Place
    kept: Kept | None = None
    error: str = ""
    """Why this file or folder could not be looked at."""


class WrittenSidecars:
    """The folders are walked, since a sidecar may have moved with its file since the last scan."""

    def __init__(self, collection: Collection, catalog: Catalog) -> None:
        self._collection, self._catalog = collection, catalog
        self._first_run = run_history.first_started(catalog)
        self.inner_states: list[bytes] = []
        """Those of the outermost collections in this one, once all has been found."""

    def __iter__(self) -> Iterator[Found]:
        collection = self._collection
        if not collection.sidecar_dir or self._catalog.has_sidecars_beside():
            yield from self._beside()
        for folder, listing in own_files.mirror_folders(collection):
            yield from self._in_folder(collection.mirror, folder, listing, None)

    def _beside(self) -> Iterator[Found]:
        collection = self._collection
        folders: list[tuple[bytes, Kept | None, bool]] = [(b"", None, False)]
        while folders:
            folder, claim, in_inner = folders.pop()
            try:
                listing = collection.storage.list(folder)
                if inner := self._other_collection(folder, listing):
                    self.inner_states += [] if in_inner else [inner.state]
                    are_here = inner.sidecar_dir in (None, inner.root)
                    claim, in_inner = claim or (Kept.INNER if are_here else None), True
                if not claim and packages.is_package(listing):
                    is_listed = packages.lists_sidecars(collection.storage, folder, SUFFIX)
                    claim = Kept.LISTED if is_listed else None
            except OSError as error:
                if self._catalog.has_files(folder):
                    yield Found(Place(collection.root, folder), error=reason(error))
                continue
            yield from self._in_folder(collection.root, folder, listing, claim)
            for name in sorted(listing.folders, reverse=True):
                path = paths.join(folder, name)
                is_snapshot = holds_snapshots(name) and not self._catalog.has_files(path)
                if not (is_snapshot or collection.is_own_folder(path)):
                    folders.append((path, claim, in_inner))

    def _other_collection(self, folder: bytes, listing: Listing) -> Collection | None:
        root = paths.absolute(self._collection.root, folder)
        state = paths.absolute(root, STATE_FOLDER)
        if STATE_FOLDER not in listing.folders or state == self._collection.state:
            return None
        with contextlib.suppress(PremisAgentError):
            was = remembered(state)
            return was and Collection(root, state, was.sidecar_dir)
        return Collection(root, state)  # it is closed to this user, or damaged

    def _in_folder(
        self, base: bytes, folder: bytes, listing: Listing, claim: Kept | None
    ) -> Iterator[Found]:
        for name in sorted(listing.files):
            place = Place(base, paths.join(folder, name))
            if TEMPORARY.fullmatch(name) and name.endswith(b".tmp") and not claim:
                yield Found(place)
            elif name.endswith(SUFFIX) and not self._is_content(place):
                try:
                    yield Found(place, claim or self._why_kept(place))
                except OSError as error:
                    yield Found(place, error=reason(error))

    def _is_content(self, place: Place) -> bool:
        return place.base == self._collection.root and self._catalog.entry(place.path) is not None

    def _why_kept(self, place: Place) -> Kept | None:
        catalog, in_mirror = self._catalog, place.base != self._collection.root
        sidecar = read_sidecar(place)
        if sidecar is None:
            return None
        try:
            record = parse_sidecar(place, sidecar)
        except BadRecordError:
            owner = catalog.entry(place.path.removesuffix(SUFFIX))
            return Kept.DAMAGED if owner and not sidecar.is_mac_companion else Kept.FOREIGN
        entry = catalog.of_record(record)
        if entry is None or (not in_mirror and entry.sidecar_in_mirror and self._is_older(record)):
            return Kept.FOREIGN
        own = self._collection.place(entry.path, entry.sidecar_in_mirror)
        is_copy = place != own and self._collection.storage.stat(entry.path) is not None
        if is_copy and paths.split(place.path)[0] != entry.folder:
            return Kept.FOREIGN
        if not in_mirror and self._is_older(record):
            return Kept.OLDER
        stored = compression.unpack(catalog.stored(entry))
        as_written = sidecar.data.startswith(MARK) and sidecar.data == stored
        return None if as_written and not _has_additions(record) else Kept.EDITED

    def _is_older(self, record: Record) -> bool:
        times = (nanoseconds(event.started) or 0 for file in record.files for event in file.events)
        return any(time / SECOND < self._first_run - _CLOCK_STEP for time in times)


def _has_additions(record: Record) -> bool:
    """Tell whether it has statements that no profile, `event` or `sign` would have made."""
    statements = unclaimed(record)
    made = {
        subject
        for subject, predicate, value in statements
        if predicate == f"<{v.TYPE}>"
        and value in _MADE_BY_COMMANDS
        and subject.startswith("<urn:uuid:")
    }
    agents = {each.object for each in statements if each.predicate.startswith(f"<{v.AGENT_ROLE}")}
    return not all(
        subject in made | agents
        or value in made
        or predicate in _SOURCE_LINKS
        or subject.startswith((f"<{v.LOC}", f"<{v.LOCAL}"))
        for subject, predicate, value in statements
    )
