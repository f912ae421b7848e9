"""Change sidecars and the catalog together, a group at a time, so that a crash loses nothing.

1. New sidecars are written under temporary names and made durable.
2. One transaction stores the rows, the records, and a journal of the renames to come.
3. The renames are made, and made durable; a second transaction clears the journal.

Before 2 nothing has changed. After it, whoever commits next finishes the journal. Each change
names the row and the sidecar that it was decided on, and is refused if either has changed since.
"""

import fcntl
import os
from collections.abc import Iterator, Sequence
from functools import cached_property

from premisagent.model import paths
from premisagent.model.errors import StoreError, reason
from premisagent.model.notes import TOO_LARGE
from premisagent.model.quantities import size_in_words
from premisagent.storage.case_and_unicode import folded
from premisagent.storage.concurrent_io import InFlight
from premisagent.storage.descriptors import closing
from premisagent.storage.local import no_follow
from premisagent.storage.local.durable import replace_file
from premisagent.storage.local.mounts import Mounts
from premisagent.store.catalog import compression, path_problems, rename_journal
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection import locks
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.packages import DECLARATIONS
from premisagent.store.collection.quarantine import quarantine_path
from premisagent.store.collection.sidecars import LARGEST, Place
from premisagent.store.records.change_set import Change, ChangeSet, Receipt
from premisagent.store.records.write_and_rename_sidecars import NO_ROOM, Rename, Staging, Write

_WORTH_ONE_FLUSH = 16


_STORED = Receipt(True)


_Staged = list[tuple[Change, Rename | None]]


class Committer:
    def __init__(self, collection: Collection, catalog: Catalog, in_flight: InFlight) -> None:
        self._collection, self._catalog, self._in_flight = collection, catalog, in_flight

    def commit(self, change_sets: Sequence[ChangeSet]) -> list[Receipt]:
        """Store changes. Raises StoreError if the catalog cannot, or the storage is failing."""
        in_bulk = len(change_sets) >= _WORTH_ONE_FLUSH and self._flush_is_safe
        with locks.writing(self._collection), self._staging(in_bulk) as staging:
            staged: _Staged = []
            try:
                self._finish_journal()
                try:
                    receipts = self._stage(change_sets, staging, staged)
                    staging.sync()
                    renames = self._store(staged)
                except Exception:
                    staging.discard([rename for _, rename in staged if rename])
                    raise
                failures = self._rename(renames, staging)
            except OSError as error:
                cure = "; free some space and run again" if error.errno in NO_ROOM else ""
                raise StoreError(f"cannot write records: {reason(error)}{cure}") from error
        if not failures:
            return receipts
        return [self._amended(u, r, failures) for u, r in zip(change_sets, receipts, strict=True)]

    def recover(self, strays: Sequence[Place] = ()) -> None:
        """Finish an interrupted commit, and remove temporary files that belong to none."""
        if strays or rename_journal.pending(self._catalog):
            with locks.writing(self._collection), self._staging() as staging:
                self._finish_journal()
                unused = (stray for stray in strays if not _in_use(stray))
                staging.discard([Rename(each, None, paths.split(each.path)[1]) for each in unused])

    def _staging(self, in_bulk: bool = False) -> Staging:
        in_flight = InFlight(1) if in_bulk else self._in_flight
        return Staging(self._collection, in_flight, in_bulk=in_bulk)

    @cached_property
    def _flush_is_safe(self) -> bool:
        mounts = Mounts()
        roots = (self._collection.root,) if self._collection.capabilities.is_mounted else ()
        return all(map(mounts.all_local, (*roots, self._collection.mirror)))

    def _place(self, change: Change) -> Place:
        entry = change.after
        return change.place or self._collection.place(entry.path, entry.sidecar_in_mirror)

    def _stage(
        self, change_sets: Sequence[ChangeSet], staging: Staging, staged: _Staged
    ) -> list[Receipt]:
        """Write the sidecars of all at once, and add what is to be stored to `staged`."""
        with self._catalog.snapshot():
            refusals = [self._refusal(each, staged) for each in change_sets]
        writes = [
            Write(self._place(change), change.overwrites, change.turtle, change.write_as)
            for change_set, refusal in zip(change_sets, refusals, strict=True)
            for change in (() if refusal else change_set.changes)
            if change.write_as and change.turtle is not None
        ]
        written = zip(writes, staging.write(writes), strict=True)
        return [
            refusal or self._staged(change_set, written, staging, staged)
            for change_set, refusal in zip(change_sets, refusals, strict=True)
        ]

    def _refusal(self, change_set: ChangeSet, staged: _Staged) -> Receipt | None:
        """Return the receipt of changes that get no sidecars."""
        if not self._still_as_seen(change_set):
            return Receipt(False)
        for change in change_set.changes:
            if change.turtle and len(change.turtle) > LARGEST:
                return _too_large(change_set, staged)
            if change.to_quarantine is not None:
                kept = quarantine_path(self._collection, change.after.name, b".premis.ttl")
                replace_file(kept, change.to_quarantine, 0o600)
        return None

    def _staged(
        self,
        change_set: ChangeSet,
        written: Iterator[tuple[Write, bytes | OSError | None]],
        staging: Staging,
        staged: _Staged,
    ) -> Receipt:
        ours: _Staged = []
        failures = []
        for change in change_set.changes:
            rename = None
            if change.write_as and change.turtle is not None:
                write, result = next(written)
                if isinstance(result, bytes):
                    rename = Rename(write.place, write.expected, result)
                else:
                    failures.append(result)
            ours.append((change, rename))
        if not failures:
            staged += ours
            return _STORED
        staging.discard([rename for _, rename in ours if rename])
        error, folder = failures[0], change_set.changes[0].after.folder
        if error is None or None in failures:
            return Receipt(False)
        if error.errno in no_follow.ABSENT and not self._collection.storage.stat(folder):
            return Receipt(False)
        if not change_set.needs_sidecars:
            staged += [(change, None) for change in change_set.changes]
        return Receipt(not change_set.needs_sidecars, reason(error))

    def _still_as_seen(self, change_set: ChangeSet) -> bool:
        for change in change_set.changes:
            before, after, displaced = change.before, change.after, change.displaces
            if before and self._catalog.version(before) != before.version:
                return False
            if before is None or before.name != after.name or before.folder != after.folder:
                there = self._catalog.version(after)
                if there and there != (displaced and displaced.version):
                    leaving = {each.before.id for each in change_set.changes if each.before}
                    if there[0] not in leaving:
                        return False
        return True

    def _store(self, staged: _Staged) -> list[Rename]:
        renames, removals = [], []
        with self._catalog.transaction():
            for change, rename in staged:
                before, after = change.before, change.after
                if change.displaces:
                    self._catalog.drop(change.displaces)
                if before and before.state not in ("ok", after.state):
                    self._catalog.problem_ended(before)
                if before and before.folder != after.folder and after.name in DECLARATIONS:
                    path_problems.follow_package(self._catalog, before.folder, after.folder)
                if change.write_as and after.sidecar_stamp:
                    after = after._replace(sidecar_stamp=None)
                packed = change.packed or (change.turtle and compression.pack(change.turtle))
                row = self._catalog.put(after, packed, before)
                if rename:
                    renames.append(Rename(*rename[:3], row))
                if change.old_sidecar and (rename or not change.write_as):
                    removals.append(Rename(*change.old_sidecar))
            renames += removals
            if renames:
                rename_journal.add(self._catalog, list(map(self._for_journal, renames)))
        return renames

    def _rename(self, renames: list[Rename], staging: Staging) -> dict[Place, str]:
        if not renames:
            return {}
        stamps, failures = [], {}
        for some in _in_order(renames):
            for rename, result in zip(some, staging.apply(some), strict=True):
                stamps.append((result if isinstance(result, str) else None, rename.entry_id))
                if isinstance(result, OSError) and result.errno not in no_follow.ABSENT:
                    failures[rename.place] = reason(result)
        staging.sync()
        rename_journal.clear(self._catalog, stamps)
        return failures

    def _amended(
        self, change_set: ChangeSet, receipt: Receipt, failures: dict[Place, str]
    ) -> Receipt:
        if receipt.stored:
            for change in change_set.changes:
                if failure := failures.get(self._place(change)):
                    return Receipt(True, failure)
        return receipt

    def _for_journal(self, rename: Rename) -> tuple[object, ...]:
        (base, path), expected, temporary, row = rename
        apart, text = base != self._collection.root, os.fsdecode
        return apart, text(path), expected, text(temporary or b""), row

    def _finish_journal(self) -> None:
        bases, raw = (self._collection.root, self._collection.mirror), os.fsencode
        renames = [
            Rename(Place(bases[apart], raw(path)), expected, raw(temporary) or None, row)
            for apart, path, expected, temporary, row in rename_journal.pending(self._catalog)
        ]
        with self._staging() as staging:
            self._rename(renames, staging)


def _in_order(renames: list[Rename]) -> Iterator[list[Rename]]:
    """Yield the renames that can be made at once, in turn."""
    left = [each for each in renames if each.temporary]
    while left:  # two names may be one to the storage, and then the second must find it taken
        first: dict[bytes, Rename] = {}
        left = [r for r in left if first.setdefault(folded(r.place.path), r) is not r]
        yield list(first.values())
    # A sidecar is removed only once the one that takes over from it is in place.
    yield [each for each in renames if not each.temporary]


def _too_large(change_set: ChangeSet, staged: _Staged) -> Receipt:
    """Refuse a record that could not be read back. The row still takes a finding."""
    stored = not change_set.needs_sidecars and all(each.before for each in change_set.changes)
    if stored:
        staged += [
            (Change(each.before, each.after._replace(sidecar_checked_at=None)), None)
            for each in change_set.changes
        ]
    return Receipt(stored, TOO_LARGE + size_in_words(LARGEST))


def _in_use(stray: Place) -> bool:
    """Tell whether a repair or an export holds its lock on the file that it is making."""
    try:
        with closing(no_follow.open_file(*stray)) as descriptor:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return True
    return False
