"""Find the record that belongs to a file which has turned up at another path."""

import stat
from dataclasses import dataclass

from premisagent.actions.cases import Case
from premisagent.actions.context import Context
from premisagent.disk import paths
from premisagent.model.errors import BadRecordError
from premisagent.model.facts import Facts, identity_in, stamp_of
from premisagent.model.record import Record
from premisagent.store.entry import Entry, digest_key
from premisagent.store.sidecars import parse_sidecar, read_sidecar


@dataclass(frozen=True, slots=True)
class Origin:
    path: bytes
    iri: str
    gone: bool
    """Nothing is at the old path. Otherwise something is, and that has to be explained too."""
    carried: bool
    """The sidecar came along."""
    contested: bool
    """The recorded file's inode has turned up elsewhere, so this may be only a copy of it."""
    likeness: tuple[bool, ...]


class Origins:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._root, self._catalog = context.collection.root, context.catalog
        self.algorithms = context.catalog.key_algorithms()
        """What a new file must be hashed with to be recognised."""

    def find(self, case: Case, facts: Facts) -> Origin | None:
        """Bytes or a sidecar say which records are possible; inode, name and time choose."""
        if visitor := case.visitor:
            entry = self._catalog.by_iri(visitor.file.iri)
            return self._weigh(entry, case, facts, carried=True) if entry else None
        candidates: dict[bytes, Entry | None] = {}
        worklist, name = self._context.worklist, paths.split(case.path)[1]
        for algorithm in self.algorithms.intersection(facts.digests):
            key = digest_key(algorithm, facts.digests[algorithm])
            twins = self._catalog.twins(key, facts.stamp.partition(" ")[0])
            candidates.update((entry.path, entry) for entry in twins)
            if twins and worklist.has_departures:
                for path in worklist.departures_with(key, name):
                    candidates.setdefault(path, self._catalog.entry(path))
        found = (self._weigh(entry, case, facts) for entry in candidates.values() if entry)
        return max(filter(None, found), key=lambda origin: origin.likeness, default=None)

    def is_copy(self, case: Case, visitor: Record) -> bool:
        """Tell whether a sidecar's IRI belongs to another file, even if the catalog is lost."""
        iri = visitor.file.iri
        if self._context.worklist.is_taken(iri) or self._catalog.by_iri(iri):
            return True
        home = self.home_of(visitor)
        if home is None or home == case.path:
            return False
        place = self._context.collection.place(home, case.apart)
        try:
            sidecar = read_sidecar(place) if paths.look(self._root, home) else None
            files = parse_sidecar(place, sidecar).files if sidecar else ()
        except (OSError, BadRecordError):
            return False
        return any(file.iri == iri for file in files)

    def home_of(self, record: Record) -> bytes | None:
        """Return where in this collection a record says that its file is."""
        location = record.file.location
        home = paths.relative(location.exact_path, self._root) if location else None
        return home if home and b"\0" not in home and b".." not in home.split(b"/") else None

    def _weigh(
        self, entry: Entry, case: Case, facts: Facts, *, carried: bool = False
    ) -> Origin | None:
        worklist = self._context.worklist
        if entry.path == case.path or entry.forgotten or worklist.is_taken(entry.iri):
            return None
        identity = identity_in(entry.stamp or "")
        renamed = identity == identity_in(facts.stamp)
        try:
            now = paths.look(self._root, entry.path)
            gone = now is None or not stat.S_ISREG(now.st_mode)
            if now and not gone and identity == identity_in(stamp_of(now)):
                return None
            if gone and not renamed and self._context.storage.is_unmounted(entry.folder):
                return None
        except OSError:
            return None
        contested = not (renamed or carried) and worklist.has_arrived(entry.stamp or "")
        folder, name = paths.split(case.path)
        same_time = identity.endswith(f" {facts.mtime}")
        likeness = (
            carried,
            renamed,
            gone,
            not contested,
            name == entry.name,
            same_time,
            folder == entry.folder,
        )
        return Origin(entry.path, entry.iri, gone, carried, contested, likeness)
