"""Find the record that belongs to a file which has turned up at another path."""

from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.errors import BadRecordError
from premisagent.model.facts import Facts, identity_in, inode_in
from premisagent.model.record import Record
from premisagent.pipeline.offline import OfflineCheck
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry, digest_key
from premisagent.store.lookup import Lookup
from premisagent.store.move_evidence import MoveEvidence
from premisagent.store.sidecars import parse_sidecar, read_sidecar


@dataclass(frozen=True, slots=True)
class Origin:
    path: bytes
    iri: str
    gone: bool
    """Nothing is at the old path. Otherwise something is, and that has to be explained too."""
    with_sidecar: bool
    """The sidecar came along."""
    contested: bool
    """The recorded file's inode has turned up elsewhere, so this may be only a copy of it."""
    likeness: tuple[bool, ...]


class Origins:
    def __init__(
        self,
        collection: Collection,
        catalog: Catalog,
        evidence: MoveEvidence,
        offline: OfflineCheck,
    ) -> None:
        self._collection, self._catalog = collection, catalog
        self._evidence, self._offline = evidence, offline

    def find(self, lookup: Lookup, facts: Facts) -> Origin | None:
        """Bytes or a sidecar say which records are possible; inode, name and time choose."""
        if carried := lookup.carried_record:
            entry = self._catalog.by_iri(carried.file.iri)
            return self._as_origin(entry, lookup, facts, with_sidecar=True) if entry else None
        candidates: dict[bytes, Entry | None] = {}
        evidence, name = self._evidence, paths.split(lookup.path)[1]
        for algorithm in facts.digests:
            key = digest_key(algorithm, facts.digests[algorithm])
            same_digest = self._catalog.with_digest(key, inode_in(facts.stamp))
            candidates.update((entry.path, entry) for entry in same_digest)
            if same_digest and evidence.has_departures:
                for path in evidence.departures_with(key, name):
                    candidates.setdefault(path, self._catalog.entry(path))
        found = (self._as_origin(entry, lookup, facts) for entry in candidates.values() if entry)
        return max(filter(None, found), key=lambda origin: origin.likeness, default=None)

    def is_copy(self, lookup: Lookup, carried: Record) -> bool:
        """Tell whether a sidecar's IRI belongs to another file, even if the catalog is lost."""
        iri = carried.file.iri
        if self._evidence.is_taken(iri) or self._catalog.by_iri(iri):
            return True
        home = self._home_of(carried)
        if home is None or home == lookup.path:
            return False
        place = self._collection.place(home, lookup.sidecar_in_mirror)
        try:
            sidecar = read_sidecar(place) if self._collection.storage.stat(home) else None
            files = parse_sidecar(place, sidecar).files if sidecar else ()
        except (OSError, BadRecordError):
            return False
        return any(file.iri == iri for file in files)

    def former_path(self, lookup: Lookup, carried: Record) -> bytes:
        """Return where a file was, by the sidecar that it came with; empty if it has not moved."""
        assert carried.file.location is not None
        was, home = carried.file.location.exact_path, self._home_of(carried)
        renamed = paths.split(was)[1] != paths.split(lookup.path)[1]
        return (home or was) if renamed or home not in (None, lookup.path) else b""

    def _home_of(self, record: Record) -> bytes | None:
        """Return where in this collection a record says that its file is."""
        location = record.file.location
        home = paths.relative(location.exact_path, self._collection.root) if location else None
        return home if home and b"\0" not in home and b".." not in home.split(b"/") else None

    def _as_origin(
        self, entry: Entry, lookup: Lookup, facts: Facts, *, with_sidecar: bool = False
    ) -> Origin | None:
        evidence = self._evidence
        if entry.path == lookup.path or entry.forgotten or evidence.is_taken(entry.iri):
            return None
        identity = identity_in(entry.stamp or "")
        renamed = identity == identity_in(facts.stamp)
        try:
            now = self._collection.storage.stat(entry.path)
            gone = now is None or not now.is_file
            if now and not gone and identity == identity_in(now.stamp):
                return None
            if gone and not renamed and self._offline.is_unmounted(entry.folder):
                return None
        except OSError:
            return None
        contested = not (renamed or with_sidecar) and evidence.has_arrived(entry.stamp or "")
        folder, name = paths.split(lookup.path)
        same_time = identity.endswith(f" {facts.mtime}")
        likeness = (
            with_sidecar,
            renamed,
            gone,
            not contested,
            name == entry.name,
            same_time,
            folder == entry.folder,
        )
        return Origin(entry.path, entry.iri, gone, with_sidecar, contested, likeness)
