"""Find the record that belongs to a file which has turned up at another path."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from premisagent.model import paths, snapshots_and_bins
from premisagent.model.corrupt_or_changed import same_bytes
from premisagent.model.facts import Facts, identity_in, inode_in, stamp_parts
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.model.times import looks_unwritten, nanoseconds
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.storage.case_and_unicode import Spelling
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry, digest_key
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import record_at
from premisagent.store.queries.forgotten_files import ForgottenFiles
from premisagent.store.records.lookup import Lookup
from premisagent.store.scratch.move_evidence import MoveEvidence


@dataclass(frozen=True, slots=True)
class Origin:
    path: bytes
    iri: str
    """That of the record's first version."""
    gone: bool
    """Nothing is at the old path. Otherwise something is, and that has to be explained too."""
    with_sidecar: bool
    """The sidecar came along."""
    contested: bool
    """This may be only a copy: the recorded file's inode, or its right bytes, may be elsewhere."""
    likeness: tuple[bool, ...]


@dataclass
class Origins:
    collection: Collection
    catalog: Catalog
    evidence: MoveEvidence
    offline: OfflineCheck

    def __post_init__(self) -> None:
        self._last_id = 0
        self._forgotten = ForgottenFiles(self.catalog)
        self._spelling = Spelling(self.collection.storage)
        self._identity_at = lru_cache(maxsize=4096)(self._identity)

    def begin(self) -> None:
        """Call this after each walk. Files that are recorded from then on have not moved."""
        self._last_id = self.catalog.last_id()
        self._identity_at.cache_clear()
        self._spelling = Spelling(self.collection.storage)

    def has_none(self, lookup: Lookup, facts: Facts) -> bool:
        """Tell whether nothing on record has to do with a new file, but for copies that stay."""
        if not self._last_id:
            return True
        if self.has_namesake(lookup) or snapshots_and_bins.depth(paths.split(lookup.path)[0]):
            return False
        if self.forgotten_as(lookup, facts) or self._excluded_like(lookup, facts):
            return False
        inode, keys = inode_in(facts.stamp), (digest_key(*each) for each in facts.digests.items())
        if not any(self.catalog.may_know(key, inode, self._last_id) for key in keys):
            return True
        return not (self.find(lookup, facts) or self.known_corrupt(facts))

    def _identity(self, path: bytes) -> str | None:
        """Return the identity at a path. All copies ask `_identity_at` about the same few."""
        now = self._spelling.stat(path)
        return identity_in(now.stamp) if now and now.is_file else None

    def find(self, lookup: Lookup, facts: Facts) -> Origin | None:
        """Return the likeliest of the origins that a sidecar, the bytes or the inode allow."""
        if carried := lookup.carried_record:
            entry = self.catalog.of_record(carried)
            if entry or not lookup.carried_beside:
                return self._as_origin(entry, lookup, facts, with_sidecar=True) if entry else None
            # Its record may have been started here, before that sidecar arrived.
            is_its_own = same_bytes(carried.file, facts.digests)
            alike = self._with_these_bytes(lookup, facts) if is_its_own else ()
            compared = (each for each in alike if each.compared_beside)
            origins = (self._as_origin(each, lookup, facts) for each in compared)
            found: Iterable[Origin | None] = (each for each in origins if each and each.gone)
        else:
            candidates = self._candidates(lookup, facts)
            found = (self._as_origin(entry, lookup, facts) for entry in candidates)
        return max(filter(None, found), key=lambda origin: origin.likeness, default=None)

    def deleted_as(self, lookup: Lookup, facts: Facts) -> list[Entry]:
        """Return the files that are gone, and that one in a recycle bin or snapshot may be."""
        if lookup.current or not snapshots_and_bins.depth(paths.split(lookup.path)[0]):
            return []
        candidates = list(self._candidates(lookup, facts))
        if carried := lookup.carried_record:
            candidates = list(filter(None, [self.catalog.of_record(carried)]))
            if not candidates and (home := self._home_of(carried)):  # the catalog was lost
                candidates = [Entry(*paths.split(home), State.MISSING).describing(carried)]
        with suppress(OSError):
            return [
                entry
                for entry in candidates
                if snapshots_and_bins.is_put_away(entry.path, lookup.path)
                and not (entry.forgotten or self.evidence.is_taken(entry.lineage))
                and self._identity(entry.path) is None
                and self.offline.offline_above(entry.folder) is None
            ]
        return []

    def _candidates(self, lookup: Lookup, facts: Facts) -> Iterator[Entry]:
        return chain(self._with_these_bytes(lookup, facts), self._damaged(lookup, facts))

    def by_neighbours(self, lookup: Lookup, facts: Facts) -> Origin | None:
        """Return the file of this name that is gone from where the files around it came from."""
        for folder in reversed(list(paths.descent(paths.split(lookup.path)[0]))):
            rest = paths.relative(lookup.path, folder) or b""
            for old in self.evidence.folders_that_became(folder):
                entry = self.catalog.entry(paths.join(old, rest))
                if entry and (origin := self._as_origin(entry, lookup, facts)) and origin.gone:
                    return origin
        return None

    def has_namesake(self, lookup: Lookup) -> bool:
        """Tell whether `by_neighbours` may find something once the other files have been read."""
        name = paths.split(lookup.path)[1]
        return self.evidence.has_departures and bool(self.evidence.departures_named(name))

    def known_corrupt(self, facts: Facts) -> Entry | None:
        """Return a file that was corrupt when it had these bytes, if they are no file's own."""
        keys = [digest_key(*each) for each in facts.digests.items()] if facts.size else []
        found = [entry for key in keys for entry in self.catalog.with_bad_digest(key)]
        if not found or any(self.catalog.with_digest(key, "") for key in keys):
            return None
        return found[0]

    def forgotten_as(self, lookup: Lookup, facts: Facts) -> Entry | None:
        """Return a forgotten file, if this looks like it and has other bytes."""
        alike = self._forgotten.like(lookup.path, facts.stamp)
        if not all(entry.digests.isdisjoint(facts.digests.items()) for entry in alike):
            return None
        compared = (e for e in alike if any(kind in facts.digests for kind, _ in e.digests))
        return next(compared, None)

    def _with_these_bytes(self, lookup: Lookup, facts: Facts) -> Iterator[Entry]:
        name = paths.split(lookup.path)[1]
        for algorithm, value in facts.digests.items():
            key = digest_key(algorithm, value)
            found = self.catalog.with_digest(key, inode_in(facts.stamp))
            if found and self.evidence.has_departures:
                found += self.catalog.entries(self.evidence.departures_with(key, name))
            for entry in {each.path: each for each in found}.values():
                # All empty files have the same digest.
                if facts.size or _looks_the_same(entry, name, facts):
                    yield entry

    def _damaged(self, lookup: Lookup, facts: Facts) -> Iterator[Entry]:
        """Yield the files that this one may be although its bytes are not theirs."""
        for entry in self.catalog.with_inode(inode_in(facts.stamp)):
            if entry.path != lookup.path and self._has_its_inode(entry, lookup.path, facts):
                yield entry
        if corrupt := self.known_corrupt(facts):
            yield from self.catalog.with_bad_digest(corrupt.bad_digest)
        yield from self._excluded_like(lookup, facts)
        if self.evidence.has_departures:
            name = paths.split(lookup.path)[1]
            namesakes = self.catalog.entries(self.evidence.departures_named(name))
            yield from (entry for entry in namesakes if _looks_the_same(entry, name, facts))

    def _excluded_like(self, lookup: Lookup, facts: Facts) -> list[Entry]:
        """Return the excluded files that look like this one. They leave no gap for the walk."""
        name = paths.split(lookup.path)[1]
        alike = self.catalog.excluded_like(name, facts.size)
        return [entry for entry in alike if _looks_the_same(entry, name, facts)]

    def _has_its_inode(self, entry: Entry, path: bytes, facts: Facts) -> bool:
        """Tell whether a file has a row's very inode. One that reuses the number is born later."""
        if entry.stamp is None:
            return False
        born = self.collection.storage.born(path)
        if born is None:
            return identity_in(entry.stamp) == identity_in(facts.stamp)
        return born <= stamp_parts(entry.stamp)[3]

    def is_copy(self, lookup: Lookup, carried: Record) -> bool:
        """Tell whether a sidecar's IRI belongs to another file, even if the catalog is lost."""
        if self.evidence.is_taken(carried.first_iri) or self.catalog.of_record(carried):
            return True
        home = self._home_of(carried)
        if home is None or home == lookup.path:
            return False
        place = self.collection.place(home, lookup.sidecar_in_mirror and not lookup.carried_beside)
        try:
            said = record_at(place) if self._spelling.stat(home) else None
        except OSError:
            return False
        return said is not None and any(file.iri == carried.first_iri for file in said.files)

    def former_path(self, lookup: Lookup, carried: Record) -> bytes:
        """Return where a file was, by the sidecar that it came with; empty if it has not moved."""
        assert carried.file.location is not None
        was, home = carried.file.location.exact_path, self._home_of(carried)
        renamed = paths.split(was)[1] != paths.split(lookup.path)[1]
        return (home or was) if renamed or home not in (None, lookup.path) else b""

    def _home_of(self, record: Record) -> bytes | None:
        """Return where in this collection a record says that its file is."""
        location = record.file.location
        home = paths.relative(location.exact_path, self.collection.root) if location else None
        return home if home and b"\0" not in home and b".." not in home.split(b"/") else None

    def _as_origin(
        self, entry: Entry, lookup: Lookup, facts: Facts, *, with_sidecar: bool = False
    ) -> Origin | None:
        evidence = self.evidence
        if entry.path == lookup.path or entry.forgotten or evidence.is_taken(entry.lineage):
            return None
        if snapshots_and_bins.is_put_away(entry.path, lookup.path):
            return None
        identity = identity_in(entry.stamp or "")
        renamed = identity == identity_in(facts.stamp)
        try:
            if not (renamed or with_sidecar) and identity == self._identity_at(entry.path):
                return None
            now = self._identity(entry.path)
            if now == identity:
                return None
            gone = now is None
            if gone and not renamed and self.offline.is_unmounted(entry.folder):
                return None
        except OSError:
            return None
        folder, name = paths.split(lookup.path)
        same_time = identity.endswith(f" {facts.mtime}")
        intact = not entry.digests.isdisjoint(facts.digests.items())
        # Other bytes must not take a record before any copy of the right ones has been read.
        contested = not (renamed or with_sidecar) and (
            not intact or evidence.has_arrived(entry.stamp or "")
        )
        likeness = (
            with_sidecar,
            renamed,
            intact,
            gone,
            not contested,
            name == entry.name,
            same_time,
            folder == entry.folder,
        )
        return Origin(entry.path, entry.lineage, gone, with_sidecar, contested, likeness)


def _looks_the_same(entry: Entry, name: bytes, facts: Facts) -> bool:
    """Tell whether a file has the name, size and time that are on record for another."""
    is_alike = (name, facts.size) == (entry.name, entry.size)
    recorded = nanoseconds(entry.modified) if is_alike else None
    return recorded is not None and looks_unwritten(recorded, facts.mtime, same_size=True)
