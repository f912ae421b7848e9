"""Check a file that is expected to be fine, without parsing its record.

This stores what the usual path would, and leaves all that is out of the ordinary to it.
"""

from collections.abc import Iterable, Iterator

from premisagent.model.algorithms import ranked
from premisagent.model.facts import Facts, Job, Stat
from premisagent.model.states import State
from premisagent.model.times import SECOND
from premisagent.pipeline.decide.changes import failed_lookup
from premisagent.pipeline.requirements import Checks, Requirements
from premisagent.pipeline.values import (
    Examined,
    LookAgain,
    Outcome,
    QuicklyChecked,
    Report,
    Unchanged,
    Unsettled,
    Update,
)
from premisagent.rdf.sidecar.append_check import rechecked
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.commit import Change, ChangeSet
from premisagent.store.entry import Entry
from premisagent.store.lookup import look_up
from premisagent.store.sidecars import read_sidecar
from premisagent.store.worklist import Sighting

ToMatch = Examined | Unchanged | Unsettled | Outcome


class QuickChecks:
    def __init__(
        self, collection: Collection, catalog: Catalog, wanted: Requirements, checks: Checks | None
    ) -> None:
        self._collection, self._catalog, self._wanted = collection, catalog, wanted
        self._allowed = checks is not None and checks.quick

    def plan(self, sighting: Sighting, stat: Stat) -> tuple[Entry, Job] | None:
        """Return a reading on the word of the catalog's row alone, if that will do."""
        entry = self._allowed and sighting.expects_read and self._catalog.entry(sighting.path)
        if not (
            entry
            and entry.state == State.OK
            and entry.stamp == stat.stamp
            and entry.sidecar_in_mirror == sighting.sidecar_in_mirror
            and entry.conforms_to == self._wanted.fingerprint
            and not self._wanted.is_outdated(entry)
            and entry.size is not None
        ):
            return None
        expected = entry.digests
        algorithms = ranked(algorithm for algorithm, _ in expected)
        root = self._collection.root
        return entry, Job(root, entry.path, entry.size, algorithms, expected, uncached=True)

    def finish(self, items: Iterable[QuicklyChecked | ToMatch]) -> Iterator[ToMatch]:
        for item in items:
            if isinstance(item, QuicklyChecked):
                entry, job, result = item
                update = isinstance(result, Facts) and self._update(entry, job, result)
                yield update or self._to_usual_path(item)
            else:
                yield item

    def _update(self, entry: Entry, job: Job, facts: Facts) -> Update | None:
        collection = self._collection
        if facts.caution or facts.stamp != entry.stamp or facts.digests.items() != job.expected:
            return None
        try:
            sidecar = read_sidecar(collection.place(job.path, entry.sidecar_in_mirror))
        except OSError:
            return None
        if not sidecar or sidecar.stamp != entry.sidecar_stamp:
            return None
        if sidecar.data != self._catalog.turtle(entry):
            return None
        uri = collection.location(job.path).uri
        turtle = rechecked(sidecar.data, uri, facts, collection.settings.implementer)
        if turtle is None:
            return None
        now = facts.ended / SECOND
        after = entry._replace(checked_at=now, tried_at=now)
        change = Change(entry, after, turtle, facts.access, sidecar.stamp)
        return Update(ChangeSet((change,)), (Report(job.path, State.OK),))

    def _to_usual_path(self, checked: QuicklyChecked) -> Examined | Outcome:
        entry, job, result = checked
        try:
            lookup = look_up(self._collection, self._catalog, job.path, entry.sidecar_in_mirror)
        except OSError as error:
            return failed_lookup(self._catalog, job.path, error)
        # The reading serves only if the record is the one that it was ordered for.
        as_expected = lookup.current and lookup.current.file.digests == job.expected
        if lookup.entry == entry and as_expected and not lookup.carried_record:
            return Examined(lookup, result)
        return LookAgain(job.path)
