"""Change sidecars and the catalog together, a group at a time, so that a crash loses nothing.

1. New sidecars are written under temporary names and made durable.
2. One transaction stores the rows, the records, and a journal of the renames to come.
3. The renames are made, and made durable; a second transaction clears the journal.

Before 2 nothing has changed. After it, whoever commits next finishes the journal. Each change
names the row and the sidecar that it was decided on, and is refused if either has changed since.
"""

import contextlib
import fcntl
import json
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from premisagent.model import paths
from premisagent.model.errors import StoreError, reason
from premisagent.model.facts import Access
from premisagent.model.quantities import size_in_words
from premisagent.storage.descriptors import closing
from premisagent.storage.local import no_follow
from premisagent.storage.local.durable import replace_file
from premisagent.storage.local.mounts import Mounts
from premisagent.store import locks, path_problems
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry
from premisagent.store.packages import DECLARATIONS
from premisagent.store.sidecars import LARGEST, Place
from premisagent.store.staging import NO_ROOM, Rename, Staging

_WORTH_ONE_FLUSH = 16


@dataclass(frozen=True, slots=True)
class Change:
    before: Entry | None
    """The row that was seen, which for a move is at another path."""
    after: Entry
    turtle: bytes | None = None
    """The catalog's new copy of the record; None keeps the one it has."""
    write_as: Access | None = None
    """If set, `turtle` is written as the sidecar of a file with this access."""
    overwrites: str | None = None
    """The stamp of what was seen in the sidecar's place."""
    old_sidecar: tuple[Place, str] | None = None
    """A sidecar to remove, and its stamp."""
    displaces: Entry | None = None
    """The row of a forgotten file at the new path, whose record `turtle` has taken in."""
    to_quarantine: bytes | None = None
    """A record that is overruled, to be kept in quarantine."""


@dataclass(frozen=True, slots=True)
class ChangeSet:
    """Changes that stand or fall together."""

    changes: tuple[Change, ...]
    needs_sidecars: bool = False
    """If not, the catalog takes the changes even where a sidecar cannot be written."""


@dataclass(frozen=True, slots=True)
class Receipt:
    stored: bool
    failure: str = ""
    """Why a sidecar was not written. Empty and not stored: something else got there first."""


_STORED = Receipt(True)
TOO_LARGE = f"it would be larger than the limit of {size_in_words(LARGEST)}"


class Committer:
    def __init__(self, collection: Collection, catalog: Catalog) -> None:
        self._collection, self._catalog = collection, catalog

    def commit(self, change_sets: Sequence[ChangeSet]) -> list[Receipt]:
        """Raise StoreError if the catalog cannot take them, or the storage is failing."""
        in_bulk = len(change_sets) >= _WORTH_ONE_FLUSH and self._flush_is_safe
        with locks.writing(self._collection), Staging(self._collection, in_bulk=in_bulk) as staging:
            staged: list[tuple[Change, Rename | None]] = []
            try:
                self._finish_journal()
                try:
                    receipts = [self._stage(each, staging, staged) for each in change_sets]
                    if staging.full:  # leave the last free blocks to the storage's users
                        _discard(staging, staged)
                        staged.clear()
                        receipts = [self._stage(each, staging, staged) for each in change_sets]
                    staging.sync()
                    renames = self._store(staged)
                except Exception:
                    _discard(staging, staged)
                    raise
                failures = self._rename(renames, staging)
            except OSError as error:
                cure = "; free some space and run again" if error.errno in NO_ROOM else ""
                raise StoreError(f"cannot write records: {reason(error)}{cure}") from error
        return [self._amended(u, r, failures) for u, r in zip(change_sets, receipts, strict=True)]

    def recover(self, strays: Sequence[Place] = ()) -> None:
        """Finish an interrupted commit, and remove temporary files that belong to none."""
        if strays or self._catalog.sql.execute("SELECT 1 FROM journal").fetchall():
            with locks.writing(self._collection):
                self._finish_journal()
                with Staging(self._collection, in_bulk=False) as staging:
                    for stray in strays:
                        if not _in_use(stray):
                            staging.discard(Rename(stray, None, paths.split(stray.path)[1]))

    @cached_property
    def _flush_is_safe(self) -> bool:
        mounts = Mounts()
        return all(map(mounts.all_local, (self._collection.root, self._collection.mirror)))

    def _place(self, entry: Entry) -> Place:
        return self._collection.place(entry.path, entry.sidecar_in_mirror)

    def _stage(
        self, change_set: ChangeSet, staging: Staging, staged: list[tuple[Change, Rename | None]]
    ) -> Receipt:
        start = len(staged)
        receipt = _STORED
        try:
            if not self._still_as_seen(change_set, staging):
                return Receipt(False)
            if any(len(change.turtle or b"") > LARGEST for change in change_set.changes):
                return _too_large(change_set, staged)
            for change in change_set.changes:
                staged.append((change, self._write(change, staging)))
        except OSError as error:
            _discard(staging, staged[start:])
            del staged[start:]
            if error.errno in no_follow.ABSENT and not self._collection.storage.stat(
                change_set.changes[0].after.folder
            ):
                return Receipt(False)
            receipt = Receipt(not change_set.needs_sidecars, reason(error))
            if receipt.stored:
                staged += [(change, None) for change in change_set.changes]
        return receipt

    def _still_as_seen(self, change_set: ChangeSet, staging: Staging) -> bool:
        leaving = {change.before.id for change in change_set.changes if change.before}
        for change in change_set.changes:
            before, displaced = change.before, change.displaces
            if before and self._catalog.version(before.path) != before.version:
                return False
            if before is None or before.path != change.after.path:
                there = self._catalog.version(change.after.path)
                if there and there != (displaced and displaced.version) and there[0] not in leaving:
                    return False
        return all(
            staging.stamp_at(self._place(change.after)) == change.overwrites
            for change in change_set.changes
            if change.write_as
        )

    def _write(self, change: Change, staging: Staging) -> Rename | None:
        if change.to_quarantine is not None:
            name = quarantine_name(change.after.name, b".premis.ttl")
            replace_file(
                paths.absolute(quarantine(self._collection), name), change.to_quarantine, 0o600
            )
        if change.write_as is None or change.turtle is None:
            return None
        place = self._place(change.after)
        return Rename(
            place, change.overwrites, staging.write(place, change.turtle, change.write_as)
        )

    def _store(self, staged: list[tuple[Change, Rename | None]]) -> list[Rename]:
        renames, removals = [], []
        with self._catalog.transaction():
            for change, rename in staged:
                if change.displaces:
                    self._catalog.drop(change.displaces)
                before = change.before
                after = change.after._replace(
                    id=before.id if before else None,
                    revision=before.revision + 1 if before else 0,
                    sidecar_stamp=None if change.write_as else change.after.sidecar_stamp,
                )
                if before and before.state not in ("ok", after.state):
                    self._catalog.problem_ended(before)
                if before and before.folder != after.folder and after.name in DECLARATIONS:
                    path_problems.follow_package(self._catalog, before.folder, after.folder)
                row = self._catalog.put(after, change.turtle, before)
                if rename:
                    renames.append(rename._replace(entry_id=row))
                if change.old_sidecar and (rename or not change.write_as):
                    removals.append(Rename(*change.old_sidecar))
            renames += removals
            if renames:
                self._catalog.sql.execute("INSERT INTO journal VALUES (?)", (self._pack(renames),))
        return renames

    def _rename(self, renames: list[Rename], staging: Staging) -> dict[Place, str]:
        if not renames:
            return {}
        stamps, failures = [], {}
        for rename in renames:
            try:
                stamps.append((staging.apply(rename), rename.entry_id))
            except OSError as error:
                staging.discard(rename)
                if error.errno not in no_follow.ABSENT:
                    failures[rename.place] = reason(error)
        staging.sync()
        with self._catalog.transaction():
            # The new revision voids whatever was decided on the new row beside the old sidecar.
            self._catalog.sql.executemany(
                "UPDATE files SET sidecar_stamp = ?, revision = revision + 1 WHERE id = ?", stamps
            )
            self._catalog.sql.execute("DELETE FROM journal")
        return failures

    def _amended(
        self, change_set: ChangeSet, receipt: Receipt, failures: dict[Place, str]
    ) -> Receipt:
        if failures and receipt.stored:
            for change in change_set.changes:
                if failure := failures.get(self._place(change.after)):
                    return Receipt(True, failure)
        return receipt

    def _pack(self, renames: list[Rename]) -> str:
        root, text = self._collection.root, os.fsdecode
        return json.dumps(
            [
                (place.base != root, text(place.path), expected, text(temporary or b""), row)
                for place, expected, temporary, row in renames
            ]
        )

    def _finish_journal(self) -> None:
        bases, raw = (self._collection.root, self._collection.mirror), os.fsencode
        renames = [
            Rename(Place(bases[apart], raw(path)), expected, raw(temporary) or None, row)
            for (packed,) in self._catalog.sql.execute("SELECT renames FROM journal").fetchall()
            for apart, path, expected, temporary, row in json.loads(packed)
        ]
        with Staging(self._collection, in_bulk=False) as staging:
            self._rename(renames, staging)


def _too_large(change_set: ChangeSet, staged: list[tuple[Change, Rename | None]]) -> Receipt:
    """A record that could not be read back is stored nowhere. The row still takes a finding."""
    stored = not change_set.needs_sidecars and all(each.before for each in change_set.changes)
    if stored:
        staged += [(Change(each.before, each.after), None) for each in change_set.changes]
    return Receipt(stored, TOO_LARGE)


def quarantine(collection: Collection) -> bytes:
    """Return the folder for what a repair or a settled dispute replaced."""
    folder = collection.in_state(b"quarantine")
    with contextlib.suppress(FileExistsError):
        os.mkdir(folder, 0o700)
    return folder


def quarantine_name(name: bytes, suffix: bytes = b"") -> bytes:
    moment = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()).encode()
    return b"%s-%s-%s%s" % (moment, os.urandom(4).hex().encode(), name[-180:], suffix)


def _in_use(stray: Place) -> bool:
    """A repair or an export holds a lock on the file that it is making."""
    try:
        with closing(no_follow.open_file(*stray)) as descriptor:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return True
    return False


def _discard(staging: Staging, staged: list[tuple[Change, Rename | None]]) -> None:
    for _, rename in staged:
        if rename:
            staging.discard(rename)
