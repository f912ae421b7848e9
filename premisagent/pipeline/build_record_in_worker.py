"""What workers do for the usual file once they have read it: build its record, and compress it.

These run wherever the file was read, and use nothing but their arguments. What they return is only
an offer: the pipeline takes it if the file turns out to be as usual as it looked.
"""

from dataclasses import dataclass
from typing import NamedTuple

from premisagent.model.build_record import undescribed
from premisagent.model.decide import decide
from premisagent.model.facts import Facts
from premisagent.model.record import Record
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.stage_values import CheckToAdd
from premisagent.rdf.sidecar.append_check import rechecked
from premisagent.store.catalog import compression, later_checks
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.records.lookup import Lookup

WORTH_IT = 100
"""With fewer files than this, a worker would take longer to load this code than it saves."""


class NewRecord(NamedTuple):
    entry: Entry
    turtle: bytes
    packed: bytes


@dataclass(frozen=True)
class DescribeNewFile:
    collection: Collection
    fingerprint: str

    def __call__(self, path: bytes, facts: Facts, in_mirror: bool, _also: None) -> NewRecord | None:
        # An archive's record may be too large for a worker's memory.
        if facts.caution or not facts.identifications or any(e.members for e in facts.extractions):
            return None
        collection = self.collection
        record = Record(undescribed(collection.location(path)))
        record, found = decide(record, facts, collection.settings.algorithms, is_check=False)
        lookup = Lookup(path, in_mirror, collection.place(path, in_mirror))
        change = change_for(
            collection, lookup, record, found, facts.access, facts, conforms_to=self.fingerprint
        )
        assert change.turtle is not None
        return NewRecord(change.after, change.turtle, compression.pack(change.turtle))


class AddedCheck(NamedTuple):
    turtle: bytes
    packed: bytes


@dataclass(frozen=True)
class AddGoodCheck:
    collection: Collection

    def __call__(
        self, path: bytes, facts: Facts, known: CheckToAdd, sidecar: bytes | None
    ) -> AddedCheck | None:
        """The facts are taken to have the recorded digests. A sidecar is replaced only if whole."""
        collection, before = self.collection, compression.unpack(known.packed)
        good = later_checks.one_more(known.later_checks, facts, collection.settings.implementer)
        uri = collection.uri(path, facts.version)
        turtle = rechecked(before, good, uri) if good and sidecar == before else None
        return AddedCheck(turtle, compression.pack(turtle)) if turtle else None
