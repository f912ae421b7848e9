"""Tell what each examined file is: the recorded one, a new one, a copy, or one that moved."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from premisagent.model import lifecycle, paths, snapshots_and_bins
from premisagent.model.build_record import undescribed
from premisagent.model.corrupt_or_changed import same_bytes
from premisagent.model.errors import BadRecordError
from premisagent.model.facts import Facts
from premisagent.model.join_sidecar_and_catalog import reconcile
from premisagent.model.record import File, Location, Record
from premisagent.model.states import State
from premisagent.model.swapped_names import confirmed_moves
from premisagent.model.text import readable
from premisagent.model.times import looks_unwritten, nanoseconds
from premisagent.pipeline.build_record_in_worker import NewRecord
from premisagent.pipeline.decide.build_change import failed_reading, found_archived
from premisagent.pipeline.match.find_moved_record import Origin, Origins
from premisagent.pipeline.offline_or_missing import OfflineCheck
from premisagent.pipeline.progress_and_stop import Gate
from premisagent.pipeline.quick_check import ToMatch
from premisagent.pipeline.stage_values import (
    Described,
    Examined,
    LookAgain,
    Match,
    Message,
    Move,
    Moves,
    Outcome,
    PathProblem,
    Unchanged,
    Unsettled,
    Update,
)
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.records.change_set import Change
from premisagent.store.records.lookup import Lookup, look_up
from premisagent.store.records.sidecar_clashes import is_same_place
from premisagent.store.scratch.move_evidence import MoveEvidence

Matched = Match | Described | Moves | Unchanged | Outcome
_Read = tuple[Lookup, Facts]


@dataclass
class Matcher:
    collection: Collection
    catalog: Catalog
    evidence: MoveEvidence
    offline: OfflineCheck
    gate: Gate
    on_unrecorded: Callable[[bytes], Outcome] | None
    """Without it, a file that has no record gets a new one."""
    may_look_at: Callable[[bytes], bool]
    needs_formats: bool

    def __post_init__(self) -> None:
        self._origins = Origins(self.collection, self.catalog, self.evidence, self.offline)
        self._waiting: dict[bytes, Origin | None] = {}
        """Files whose fate depends on others that may not have been examined yet."""
        self._partners: dict[bytes, bytes] = {}
        """Paths that a waiting file may have traded places with, and that file."""

    def __call__(self, items: Iterable[ToMatch]) -> Iterator[Matched]:
        self._origins.begin()
        for item in items:
            if isinstance(item, Examined):
                lookup, result = item
                if isinstance(result, Facts) and self._is_plainly_new(lookup, result):
                    yield Described(result)
                elif isinstance(result, Facts):
                    yield from self._match(lookup, result.unprepared())
                elif result.is_archived:
                    yield from found_archived(lookup.path, lookup.entry)
                elif result.state is not State.MISSING:
                    yield failed_reading(lookup.path, lookup.entry, result)
                elif lookup.entry and not lookup.entry.forgotten:
                    self.evidence.departed(lookup.entry)
            elif isinstance(item, Unsettled):
                self._leave_to_watcher(item.path)
            else:
                yield item

    def holds(self, path: bytes) -> bool:
        """Tell whether a file has been read, and is waiting for `finish`."""
        return path in self._waiting

    def finish(self) -> Iterator[Matched]:
        """Match the files that were waiting: swapped names, renumbered pages, and the like."""
        # The other half of a swap may lie outside what this run was asked to look at.
        if unseen := list(filter(self.may_look_at, self._partners.keys() - self._waiting.keys())):
            yield from (LookAgain(path, in_full=False) for path in unseen)
            return
        waiting, self._waiting, self._partners = self._waiting, {}, {}
        read: dict[bytes, _Read] = {path: self.evidence.take_back(path) for path in waiting}
        yield from self._move_to_copies(waiting, read)
        for path, (lookup, facts) in read.items():
            if not (waiting[path] or lookup.current or lookup.carried_record):
                waiting[path] = self._origins.by_neighbours(lookup, facts)
        origins = self._likeliest(waiting)
        # Whoever takes a sidecar along with its file means the old name to be free.
        vacated = {
            each.path
            for each in origins.values()
            if each.gone
            or (each.with_sidecar and each.path in read and read[each.path][0].sidecar is None)
        }
        occupied = {path for path, (lookup, _) in read.items() if lookup.current}
        sources = {path: origin.path for path, origin in origins.items()}
        for chain in confirmed_moves(sources, occupied, vacated):
            yield from self._move([(*read.pop(path), origins[path]) for path in chain])
            if read.pop(sources[chain[-1]], None):
                yield LookAgain(sources[chain[-1]])
        for lookup, facts in read.values():
            yield self._in_place(lookup, facts)

    def _is_plainly_new(self, lookup: Lookup, facts: Facts) -> bool:
        """Tell whether the record that a worker has made for a file is the one that it gets."""
        return isinstance(facts.prepared, NewRecord) and self._origins.has_none(lookup, facts)

    def _match(self, lookup: Lookup, facts: Facts) -> Iterator[Matched]:
        if facts.caution:
            yield Message(f"{paths.as_text(lookup.path)}: {facts.caution}")
        record = lookup.current
        if record and not lookup.carried_record and same_bytes(record.file, facts.digests):
            yield Match(lookup, record, facts)
            return
        if deleted := self._origins.deleted_as(lookup, facts):
            yield from self._put_away(deleted, lookup)
            if not snapshots_and_bins.in_snapshot(lookup.path):  # which is entered to be recorded
                return
        origin = self._origins.find(lookup, facts)
        if origin and origin.gone and not origin.contested and record is None:
            yield from self._move([(lookup, facts, origin)])
        elif origin or (lookup.sidecar is None if record else self._origins.has_namesake(lookup)):
            self._wait(lookup, facts, origin)
        else:
            yield self._in_place(lookup, facts)

    def _put_away(self, deleted: list[Entry], lookup: Lookup) -> Iterator[Outcome]:
        """Keep a deleted file missing, and leave what the bin has as it is, to be restored."""
        for entry in deleted:
            if entry.id is None and lookup.sidecar and not self.catalog.entry(entry.path):
                entry = entry._replace(sidecar_in_mirror=lookup.sidecar_in_mirror)
                self.evidence.take_iri(entry.lineage)
                yield Update.of(Change(None, entry, lookup.sidecar.data))
            self.evidence.put_away(entry, lookup.path)

    def _wait(self, lookup: Lookup, facts: Facts, origin: Origin | None) -> None:
        self._waiting[lookup.path] = origin
        self.evidence.put_aside(lookup.path, (lookup, facts))
        if origin and not origin.gone:
            self._partners[origin.path] = lookup.path
        if lookup.entry and (went := self.gate.moved_to(lookup.path, lookup.entry.inode)):
            self._partners[went] = lookup.path

    def _leave_to_watcher(self, path: bytes) -> None:
        """Have the files that depend on an unsettled one wait for it."""
        while (path := self._partners.pop(path, b"")) in self._waiting:
            del self._waiting[path]
            self.gate.later(path)

    def _likeliest(self, waiting: dict[bytes, Origin | None]) -> dict[bytes, Origin]:
        """Keep, of the files that have the same origin, the one that is most like it."""
        best: dict[bytes, tuple[bytes, Origin]] = {}
        for path, origin in waiting.items():
            if origin and not self.evidence.is_taken(origin.iri):
                rival = best.get(origin.path)
                if rival is None or origin.likeness > rival[1].likeness:
                    best[origin.path] = (path, origin)
        return dict(best.values())

    def _move_to_copies(
        self, waiting: dict[bytes, Origin | None], read: dict[bytes, _Read]
    ) -> Iterator[Matched]:
        """Give a record to a copy of its file, if the file itself has not claimed it."""
        wanted = {origin.iri for origin in waiting.values() if origin and not origin.contested}
        for path, (lookup, facts) in list(read.items()):
            first_choice = waiting[path]
            if first_choice and first_choice.contested and lookup.current is None:
                origin = waiting[path] = self._origins.find(lookup, facts)
                if origin and origin.gone and origin.iri not in wanted:
                    del read[path], waiting[path]
                    yield from self._move([(lookup, facts, origin)])

    def _in_place(self, lookup: Lookup, facts: Facts) -> Match | Outcome:
        """Match a file to which no row moves."""
        if lookup.current:
            return Match(lookup, lookup.current, facts)
        if lookup.fault and lookup.record is None:
            return PathProblem(lookup.path, State.BAD_RECORD, lookup.complaint)
        location, carried = self.collection.location(lookup.path), lookup.carried_record
        moved_from = b""
        if carried and not self._origins.is_copy(lookup, carried):
            self.evidence.take_iri(carried.first_iri)
            record, moved_from = carried, self._origins.former_path(lookup, carried)
            record = lifecycle.moved(record, location, facts.ended) if moved_from else record
        elif not carried and (damaged := self._as_damaged(lookup, facts, location)):
            record = Record(damaged)
        elif self.on_unrecorded and not carried:
            return self.on_unrecorded(lookup.path)
        elif self.needs_formats and not facts.identifications:
            return LookAgain(lookup.path)  # it was taken for a known file, so not identified
        elif carried:
            record = lifecycle.copied(carried, location, facts)
        else:
            record = Record(undescribed(location))
        if lookup.record:
            record = lifecycle.following(record, lookup.record)
        return Match(lookup, record, facts, moved_from)

    def _as_damaged(self, lookup: Lookup, facts: Facts, location: Location) -> File | None:
        """Hold bytes that are known to be another file's, damaged, to that file's digests."""
        if lookup.record and (was := lookup.record.file).modified:
            recorded = nanoseconds(was.modified) or 0
            compared = was.algorithms & facts.digests.keys()
            is_unwritten = looks_unwritten(recorded, facts.mtime, same_size=was.size == facts.size)
            if compared and is_unwritten and not same_bytes(was, facts.digests):
                return lifecycle.held_to(was, location, "the record that was given up")
        if entry := self._origins.known_corrupt(facts) or self._origins.forgotten_as(lookup, facts):
            source = self.catalog.record(entry).file
            return lifecycle.held_to(source, location, f"the record of {readable(entry.path)}")
        return None

    def _move(self, arrivals: list[tuple[Lookup, Facts, Origin]]) -> Iterator[Matched]:
        moves = []
        place = self.collection.place
        filled = {place(lookup.path, lookup.sidecar_in_mirror) for lookup, _, _ in arrivals}
        for lookup, facts, origin in arrivals:
            try:
                old = look_up(self.collection, self.catalog, origin.path)
            except OSError:
                old = None
            if not (old and old.entry and old.record and old.entry.lineage == origin.iri):
                yield from (LookAgain(lookup.path) for lookup, _, _ in arrivals)
                return
            left_behind = None
            is_filled = old.place in filled or is_same_place(old.place, lookup.place)
            if old.sidecar and not old.fault and not is_filled:
                left_behind = (old.place, old.sidecar.stamp)
            match = self._moved(lookup, facts, old, old.record)
            forgotten = lookup.entry if lookup.record and not lookup.current else None
            moves.append(Move(match, old.entry, left_behind, forgotten))
        for lookup, _, origin in arrivals:
            self.evidence.take_iri(origin.iri)
            self.evidence.moved(origin.path, lookup.path)
        yield Moves(tuple(moves))

    def _moved(self, lookup: Lookup, facts: Facts, old: Lookup, record: Record) -> Match:
        assert old.entry is not None
        fault, is_compared = lookup.fault, bool(old.entry.compared_beside)
        if carried := lookup.carried_record:
            try:
                joined, fault = reconcile(carried, record), ""
            except BadRecordError as error:
                fault = "" if lookup.carried_beside else str(error)
                is_compared = carried.file.digests <= record.file.digests
            else:
                foreign = joined.foreign + (record.foreign if old.sidecar_record is record else ())
                record = replace(joined, foreign=tuple(dict.fromkeys(foreign)))
        record = lifecycle.moved(record, self.collection.location(lookup.path), facts.ended)
        if lookup.record and not lookup.current:
            record = lifecycle.following(record, lookup.record)
        folder, name = paths.split(lookup.path)
        entry = old.entry._replace(
            folder=folder,
            name=name,
            sidecar_stamp=None,
            excluded=False,
            compared_beside=is_compared,
            sidecar_in_mirror=lookup.place.base != self.collection.root,
        )
        lookup = replace(lookup, entry=entry, record=None, fault=fault, compared_beside=False)
        return Match(lookup, record, facts, old.path)
