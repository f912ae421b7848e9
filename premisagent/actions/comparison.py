"""Compare the files of one folder with the catalog, by stat alone."""

import os
import stat
from collections.abc import Iterator

from premisagent.actions.context import Context
from premisagent.actions.folders import Folder
from premisagent.actions.listing import Listing
from premisagent.actions.orphans import Orphan, original_of, orphan_at
from premisagent.actions.sifting import Rest
from premisagent.actions.tally import Report
from premisagent.disk import paths
from premisagent.disk.durable import TEMPORARY
from premisagent.model.checking import last_checked
from premisagent.model.facts import size_in
from premisagent.model.states import State
from premisagent.model.times import SECOND
from premisagent.store.commit import Change, Unit
from premisagent.store.entry import FORGOTTEN, Entry
from premisagent.store.exclusions import IGNORE_FILE
from premisagent.store.sidecars import SUFFIX, Place, sidecar_name
from premisagent.store.worklist import Sighting

KINDS = {
    stat.S_IFLNK: "a symbolic link",
    stat.S_IFIFO: "a pipe",
    stat.S_IFSOCK: "a socket",
    stat.S_IFBLK: "a device",
    stat.S_IFCHR: "a device",
    stat.S_IFDIR: "a folder",
}
# Sightings are taken by rank: these first, then checks in order of age.
_CARRIES_SIDECAR, _CHANGED = -2.0, -1.0


_IGNORED_SIDECARS = (
    "there are sidecars beside the files, which are not used with --sidecar-dir; to keep their "
    "history, scan once without it first"
)


class Comparison:
    """Counts what is unchanged, and puts the rest on the worklist."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._collection, self._catalog = context.collection, context.catalog
        self._plan, self._tally, self._worklist = context.plan, context.tally, context.worklist
        self.strays: list[Place] = []
        self.excluded_records = False

    def compare(self, folder: Folder, found: Listing, rest: Rest, only: bytes | None) -> None:
        """Deal with the names in `rest`; `found` has all of the folder's."""
        mirrored, entries, content = rest.mirrored, rest.entries, set()
        for name in self._content(folder, found, rest, only):
            content.add(name)
            self._compare_file(folder, name, found, mirrored, entries.get(name))
        for name in entries.keys() - content:
            if only in (None, name):
                self._departed(folder, entries[name], found.others.get(name))
        if mirrored.files:
            claimed = set(map(sidecar_name, content | entries.keys()))
            for name in mirrored.files.keys() - claimed:
                place = Place(self._collection.mirror, paths.join(folder.path, name))
                if TEMPORARY.fullmatch(name):
                    self.strays.append(place)
                elif name.endswith(SUFFIX) and name != only:
                    self._adopt(folder, place, orphan_at(place, among_content=False), found)

    def _content(
        self, folder: Folder, found: Listing, rest: Rest, only: bytes | None
    ) -> Iterator[bytes]:
        """Yield the names of the user's regular files, and deal with all other names."""
        entries = rest.entries
        owners = {name for name, entry in entries.items() if not entry.apart}
        beside = folder.package is None and not self._collection.sidecar_dir
        doubtful = []
        for name, kind in found.others.items():
            if only in (None, name) and name not in entries:
                self._skip(folder, name, kind)
        # The order of inodes is roughly that on the disk, which spares a spinning one its seeks.
        files = rest.found.files
        for name in sorted(files, key=lambda name: int(files[name].partition(" ")[0])):
            if name.endswith(SUFFIX) and name not in entries:
                doubtful.append(name)
            elif name == IGNORE_FILE and folder.package is None and name not in entries:
                continue
            elif TEMPORARY.fullmatch(name):
                self.strays.append(Place(self._collection.root, paths.join(folder.path, name)))
            else:
                if beside:
                    owners.add(name)
                if only in (None, name):
                    yield name
        claimed = set(map(sidecar_name, owners))
        # Shortest first: a user's `x.premis.ttl` has a sidecar `x.premis.ttl.premis.ttl`.
        for name in sorted(set(doubtful) - claimed, key=len):
            if name not in claimed and not self._is_sidecar(folder, name, found, only):
                claimed.add(sidecar_name(name))
                if only in (None, name):
                    yield name

    def _is_sidecar(self, folder: Folder, name: bytes, found: Listing, only: bytes | None) -> bool:
        if folder.package is not None:
            return False
        place = Place(self._collection.root, paths.join(folder.path, name))
        try:
            orphan = orphan_at(place, among_content=True)
        except OSError:  # taken as content, it is reported as unreadable
            return False
        if (only is None or name == sidecar_name(only)) and not self._collection.sidecar_dir:
            self._adopt(folder, place, orphan, found)
        elif (
            orphan
            and self._collection.sidecar_dir
            and not self._catalog.entry(paths.join(folder.path, orphan.name))
        ):
            self._tally.warnings[_IGNORED_SIDECARS] = None
        return orphan is not None

    def _adopt(self, folder: Folder, place: Place, orphan: Orphan | None, found: Listing) -> None:
        """Put a record that only its sidecar remembers back into the catalog, as missing."""
        if orphan is None or orphan.name in found.files:
            return
        path, record = paths.join(folder.path, orphan.name), orphan.record
        where = os.fsdecode(place.absolute)
        if folder.exclusions.covers(path, is_folder=False):
            return
        if record is None:
            detail = f"the file is gone, and its sidecar {where} is damaged: {orphan.fault}"
            self._tally.trouble(path, State.BAD_RECORD, detail)
        elif other := self._catalog.by_iri(record.file.iri):
            self._follow(other, folder, orphan.name, place)
        elif twin := original_of(self._collection, record, path, place):
            self._mention_copy(place, twin)
        else:
            entry = Entry(
                folder.path,
                orphan.name,
                FORGOTTEN if record.file.forgotten else State.MISSING,
                sidecar_stamp=orphan.sidecar.stamp,
                apart=place.base != self._collection.root,
                checked_at=(last_checked(record.file) or 0) / SECOND or None,
            ).describing(record)
            self._context.ledger.add(Unit((Change(None, entry, orphan.sidecar.data),)))
            self._departed(folder, entry, None)

    def _follow(self, entry: Entry, folder: Folder, name: bytes, place: Place) -> None:
        """Move a row to where its sidecar was taken, if the file has since gone from there too."""
        root, home = self._collection.root, self._collection.place(entry.path, entry.apart)
        if paths.look(root, entry.path) or paths.look(*home) or self._plan.dry_run:
            self._mention_copy(place, entry.path)
            return
        state = entry.state if entry.forgotten else State.MISSING
        after = entry._replace(
            folder=folder.path, name=name, state=state, sidecar_stamp=None, apart=place.base != root
        )
        self._context.ledger.add(Unit((Change(entry, after),)))
        self._worklist.accounted_for(entry.path)
        self._departed(folder, after, None)

    def _mention_copy(self, place: Place, original: bytes) -> None:
        where, twin = os.fsdecode(place.absolute), os.fsdecode(original)
        self._tally.warnings[f"{where} has no file; it is a copy of the record of {twin}"] = None

    def _compare_file(
        self, folder: Folder, name: bytes, found: Listing, mirrored: Listing, entry: Entry | None
    ) -> None:
        path, stamp = paths.join(folder.path, name), found.files[name]
        if folder.exclusions and folder.exclusions.covers(path, is_folder=False):
            self._tally.excluded += 1
            self.excluded_records |= entry is not None
            return
        size, own = size_in(stamp), sidecar_name(name)
        apart = folder.package is not None or bool(self._collection.sidecar_dir)
        apart = apart or (entry.apart if entry else own in mirrored)
        sidecars = mirrored if apart else found
        if entry is None or entry.stamp != stamp:
            self._worklist.arrived(stamp)
            rank = _CARRIES_SIDECAR if own in sidecars and entry is None else _CHANGED
            self._worklist.add(Sighting(path, size, apart, True, rank, folder.package))
        elif self._plan.checks and self._is_due(entry):
            self._worklist.add(Sighting(path, size, apart, True, entry.tried_at, folder.package))
        elif (
            entry.state != "ok"
            or entry.sidecar_stamp != sidecars.files.get(own, "")
            or entry.apart != apart
            or self._context.is_outdated(entry)
        ):
            self._worklist.add(Sighting(path, size, apart, False, _CHANGED, folder.package))
        elif self._plan.checks:
            self._tally.not_due += 1
        else:
            self._tally.counts[State.OK] += 1

    def _is_due(self, entry: Entry) -> bool:
        if self._plan.supplied:
            return bool(self._plan.supplied(entry.path))
        return (entry.checked_at or 0) <= self._context.due_before

    def _skip(self, folder: Folder, name: bytes, kind: int) -> None:
        path = paths.join(folder.path, name)
        if kind == stat.S_IFDIR:
            return
        if folder.exclusions.covers(path, is_folder=False):
            self._tally.excluded += 1
        else:
            self._tally.add(Report(path, State.SKIPPED, KINDS.get(kind, "not a regular file")))

    def _departed(self, folder: Folder, entry: Entry, now: int | None) -> None:
        """`now` is the type of what is in the file's place."""
        if entry.forgotten:
            if now:
                self._skip(folder, entry.name, now)
        elif folder.exclusions.covers(entry.path, is_folder=False):
            self.excluded_records = True
        else:
            self._worklist.departed(entry)
