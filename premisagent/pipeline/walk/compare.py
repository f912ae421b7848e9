"""Compare the files of one folder with the catalog, by stat alone."""

import time
from collections.abc import Generator, Iterator, Set
from dataclasses import dataclass
from functools import partial
from itertools import chain

from premisagent.model import paths, snapshots_and_bins
from premisagent.model.facts import Kind, identity_in, inode_in, size_in
from premisagent.model.states import PROBLEMS, State
from premisagent.model.times import CLOCK_SLACK
from premisagent.pipeline.requirements import Checks, Requirements
from premisagent.pipeline.select.read_order_and_limits import (
    URGENT,
    rank_by_age,
    rank_by_time,
    rank_of_new_file,
)
from premisagent.pipeline.stage_values import (
    Counted,
    Exclusion,
    Outcome,
    Report,
    StrayTemporary,
    WouldDownload,
)
from premisagent.pipeline.walk.inherited import Folder
from premisagent.pipeline.walk.orphan_sidecars import OrphanSidecars
from premisagent.pipeline.walk.respelled_sidecars import rename_sidecars
from premisagent.pipeline.walk.sidecars_beside import Beside, Listed, SidecarFolder
from premisagent.pipeline.walk.skip_unchanged import Remaining, skip_unchanged
from premisagent.storage.choose_storage import storage_at
from premisagent.storage.interface import Listing
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.exclusions import IGNORE_FILE
from premisagent.store.collection.sidecars import SUFFIX, TEMPORARY, Place, sidecar_name
from premisagent.store.queries.count_rows import infected_rows
from premisagent.store.scratch.move_evidence import MoveEvidence
from premisagent.store.scratch.worklist import Sighting, Worklist


@dataclass
class Comparison:
    """Counts what is unchanged, puts the rest on the worklist, and notes what came and went."""

    collection: Collection
    catalog: Catalog
    worklist: Worklist
    evidence: MoveEvidence
    wanted: Requirements
    checks: Checks | None
    with_path_problem: Set[bytes]
    """The paths that had a path problem when the run began."""
    limited: bool
    dry_run: bool

    def __post_init__(self) -> None:
        self._rank = partial(rank_by_age, shuffles=self.limited)
        self._orphans = OrphanSidecars(self.collection, self.catalog, self.evidence, self.dry_run)

    def compare(self, listed: Listed) -> Iterator[Outcome]:
        folder, found, only = listed.folder, listed.found, listed.only
        if folder.package == folder.path and not self.dry_run:
            self._notice_new_manifest(folder.path, found)
        rest = yield from self._remaining(listed)
        entries = rest.entries
        self._rename_sidecars(listed, rest)
        for name in found.errors:
            entries.pop(name, None)
        for name, kind in found.others.items():
            if only in (None, name) and name not in entries:
                yield from _not_a_file(folder, name, kind)
        content = yield from self._content(listed, rest)
        for name in content:
            yield from self._compare_file(listed, name, rest.mirrored, entries.get(name))
        yield from self._orphans.uploaded_apart(listed, entries)
        for name in entries.keys() - content:
            if only in (None, name):
                yield from self._departed(folder, entries[name], found.others.get(name))
        if rest.mirrored.files:
            claimed = set(map(sidecar_name, (*content, *entries)))
            for name in rest.mirrored.files.keys() - claimed:
                place = Place(self.collection.mirror, paths.join(folder.path, name))
                if TEMPORARY.fullmatch(name):
                    yield StrayTemporary(place)
                elif name.endswith(SUFFIX) and name != only:
                    yield from self._orphans.in_mirror(listed, place)

    def excluded(self, path: bytes) -> Iterator[Outcome]:
        """Deal with a path that is not walked. Excluding settles no problem there."""
        yield Counted(excluded=1)
        yield Exclusion(path, True)
        below = (each for each in self.with_path_problem if paths.relative(each, path) is not None)
        rows = (*self.catalog.problems(path), *self.catalog.entries(below))
        rows += tuple(infected_rows(self.catalog, path))
        for entry in dict.fromkeys(each for each in rows if not each.forgotten):
            reads = self.checks is not None and self.checks.is_due(entry)
            in_mirror, rank = entry.sidecar_in_mirror, self._rank(entry)
            self.worklist.add(Sighting(entry.path, entry.size or 0, in_mirror, reads, rank))

    def _in_mirror(self, folder: Folder) -> bool:
        return folder.package is not None or bool(self.collection.sidecar_dir)

    def _rename_sidecars(self, listed: Listed, rest: Remaining) -> None:
        folder, found, mirrored, _, _ = listed
        if rest.found.files or rest.entries:
            owners = rest.entries.keys()
            mirror = storage_at(self.collection.mirror)
            rename_sidecars(mirror, folder.path, mirrored, rest.mirrored, rest.found, owners)
            if not self._in_mirror(folder):
                storage = self.collection.storage
                rename_sidecars(storage, folder.path, found, rest.found, rest.found, owners)

    def _notice_new_manifest(self, package: bytes, found: Listing) -> None:
        """Mark a package as outdated, as files that came before a manifest have yet to meet it."""
        manifests = filter(packages.INVENTORY.fullmatch, found.files)
        if not all(self.catalog.entry(paths.join(package, name)) for name in manifests):
            self.catalog.mark_outdated(package)

    def _remaining(self, listed: Listed) -> Generator[Outcome, None, Remaining]:
        folder, found, mirrored, beside, names = listed
        catalog, checks = self.catalog, self.checks
        if names:
            known = catalog.entries(paths.join(folder.path, name) for name in names)
            return Remaining(found, mirrored, {entry.name: entry for entry in known})
        by_row = checks and (checks.only or checks.where or checks.every_record)
        if self.wanted.doubts_every_row or by_row or self._has_late_sidecars(folder, beside):
            return Remaining(found, mirrored, catalog.in_folder(folder.path))
        in_mirror = self._in_mirror(folder)
        unchanged, rest = skip_unchanged(catalog, listed, self.wanted.fingerprint, in_mirror)
        if checks is None:
            yield Counted(ok=len(unchanged))
            return rest
        not_due, sidecars = set(unchanged), (mirrored if in_mirror else found).files
        for name, tried_at in catalog.due(folder.path, checks.before, time.time() + CLOCK_SLACK):
            if name in not_due:
                not_due.remove(name)
                path, stamp = paths.join(folder.path, name), found.files[name]
                how = (in_mirror, True, rank_by_time(tried_at), folder.package)
                stamps = (stamp, sidecars[sidecar_name(name)])
                archived = name in found.archived
                self.worklist.add(Sighting(path, size_in(stamp), *how, *stamps, archived))
        yield Counted(not_due=len(not_due))
        return rest

    def _has_late_sidecars(self, folder: Folder, beside: Beside) -> bool:
        if not any(name.endswith(SUFFIX) for each in beside for name in each.listing.files):
            return False
        names = map(sidecar_name, self.catalog.not_compared(folder.path))
        return any(map(beside.with_file, names))

    def _content(self, listed: Listed, rest: Remaining) -> Generator[Outcome, None, list[bytes]]:
        """Return the names of the user's regular files, and deal with the product's own."""
        folder, found, only = listed.folder, listed.found, listed.only
        entries, files = rest.entries, rest.found.files
        content, doubtful = [], set()
        # The order of inodes is roughly that on the disk, which spares a spinning one its seeks.
        for name in sorted(files, key=lambda name: int(inode_in(files[name]))):
            if name.endswith(SUFFIX) and name not in entries:
                doubtful.add(name)
            elif TEMPORARY.fullmatch(name):
                yield StrayTemporary(Place(self.collection.root, paths.join(folder.path, name)))
            elif name != IGNORE_FILE or folder.package is not None or name in entries:
                content.append(name)
        owners = [name for name, entry in entries.items() if not entry.sidecar_in_mirror]
        claimed = set(map(sidecar_name, owners if self._in_mirror(folder) else owners + content))
        if doubtful and folder.package is None and self.collection.capabilities.is_metered:
            # To look into each uploaded sidecar would be to download them all on every scan.
            claimed.update(map(sidecar_name, chain(found.files, entries)))
        here = SidecarFolder(folder.path, found)
        # Shortest first: a user's `x.premis.ttl` has a sidecar `x.premis.ttl.premis.ttl`.
        for name in sorted(doubtful - claimed, key=len):
            if name in claimed or (
                folder.package is None and (yield from self._orphans.beside(listed, here, name))
            ):
                continue
            claimed.add(sidecar_name(name))
            content.append(name)
        return [name for name in content if only in (None, name)]

    def _compare_file(
        self, listed: Listed, name: bytes, mirrored: Listing, entry: Entry | None
    ) -> Iterator[Outcome]:
        folder, found = listed.folder, listed.found
        path, stamp, own = paths.join(folder.path, name), found.files[name], sidecar_name(name)
        if not (yield from self._is_looked_at(folder, path, entry)):
            return
        in_mirror = self._in_mirror(folder)
        in_mirror = in_mirror or (entry.sidecar_in_mirror if entry else own in mirrored)
        sidecars = mirrored if in_mirror else found
        at = listed.beside.with_file(own)
        beside = at.listing.files[own] if at else ""
        if at and (entry or own in sidecars):
            beside = yield from self._late_sidecar(at, own, entry)
        if entry is None or entry.forgotten:
            if snapshots_and_bins.depth(folder.path) and self._was_deleted(path, stamp):
                return
            self.evidence.arrived(stamp)
            carries = own in sidecars or at is not None
            reads = carries or self.wanted.describes
            has_failed = path in self.with_path_problem
            rank = rank_of_new_file(carries_sidecar=carries, has_failed_before=has_failed)
        elif entry.stamp != stamp:
            self.evidence.arrived(stamp)
            resized = entry.state == State.OK and entry.size != size_in(stamp)
            reads, rank = True, URGENT if resized or not self.checks else self._rank(entry)
        elif self.checks and self.checks.is_due(entry):
            reads, rank = True, self._rank(entry)
        elif (
            entry.state != State.OK
            or beside
            or entry.sidecar_stamp != sidecars.files.get(own, "")
            or entry.sidecar_in_mirror != in_mirror
            or self.wanted.is_outdated(entry)
            or (self.checks and self.checks.every_record)
        ):
            reads, rank = False, URGENT
        else:
            yield Counted(not_due=1) if self.checks else Counted(ok=1)
            return
        stamps = (stamp, sidecars.files.get(own, "" if own in sidecars.others else None))
        how = (in_mirror, reads, rank, folder.package)
        came_with = (beside, paths.join(at.path, own)) if at and beside else ()
        archived = name in found.archived
        self.worklist.add(Sighting(path, size_in(stamp), *how, *stamps, archived, *came_with))

    def _late_sidecar(
        self, at: SidecarFolder, name: bytes, entry: Entry | None
    ) -> Generator[Outcome, None, str]:
        """Return the stamp of the sidecar beside a recorded file, if that is to be read now."""
        if (entry and (entry.compared_beside or entry.forgotten)) or name in at.listing.archived:
            return ""
        if self.dry_run and self.collection.capabilities.is_metered:
            yield WouldDownload(paths.join(at.path, name), size_in(at.listing.files[name]), 1)
            return ""
        return at.listing.files[name]

    def _was_deleted(self, path: bytes, stamp: str) -> bool:
        """Know a recorded file in a recycle bin by its stat, to spare reading it on every scan."""
        if snapshots_and_bins.in_snapshot(path):
            return False
        for entry in self.catalog.with_inode(inode_in(stamp)):
            if (
                identity_in(entry.stamp or "") == identity_in(stamp)
                and snapshots_and_bins.is_put_away(entry.path, path)
                and not (entry.forgotten or self.collection.storage.stat(entry.path))
            ):
                self.evidence.put_away(entry, path)
                return True
        return False

    def _is_looked_at(
        self, folder: Folder, path: bytes, entry: Entry | None
    ) -> Generator[Outcome, None, bool]:
        """Tell whether a file is looked at. An excluded one is, while it has an open problem."""
        excluded = folder.excludes(path)
        if entry and not entry.forgotten and entry.excluded != excluded:
            yield Exclusion(path, excluded)
        has_problem = entry and (entry.state in PROBLEMS or path in self.with_path_problem)
        if excluded and not (has_problem or (entry and entry.is_infected)):
            yield Counted(excluded=1)
            return False
        return True

    def _departed(self, folder: Folder, entry: Entry, now: Kind | None) -> Iterator[Outcome]:
        """Note a recorded file that is gone. `now` is what is in its place."""
        if entry.forgotten:
            if now:
                yield from _not_a_file(folder, entry.name, now)
        elif (yield from self._is_looked_at(folder, entry.path, entry)):
            self.evidence.departed(entry)


def _not_a_file(folder: Folder, name: bytes, kind: Kind) -> Iterator[Outcome]:
    path = paths.join(folder.path, name)
    if kind is not Kind.FOLDER:
        skipped = Report(path, State.SKIPPED, kind.value)
        yield Counted(excluded=1) if folder.excludes(path) else skipped
