"""What the files and their records can tell about a list, before anything is written."""

import contextlib
from collections.abc import Iterable, Iterator

from premisagent.examine.workers.interface import Workers
from premisagent.model.algorithms import Algorithm, Digests, ranked
from premisagent.model.errors import StoreError
from premisagent.model.facts import Facts, Job
from premisagent.model.record import EventType, Outcome
from premisagent.pipeline.progress_and_stop import Control
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.records.lookup import look_up


class Evidence:
    def __init__(
        self, collection: Collection, catalog: Catalog | None, workers: Workers, control: Control
    ) -> None:
        self.collection, self._catalog = collection, catalog
        self._workers, self._control = workers, control

    def digests(self, path: bytes, size: int, algorithms: Iterable[Algorithm]) -> Digests:
        """Read a file. One that cannot be read tells nothing, and the run reports it."""
        self.check_stop()
        facts = self._workers.examine(Job(self.collection.root, path, size, ranked(algorithms)))
        return facts.digests if isinstance(facts, Facts) else {}

    def check_stop(self) -> None:
        if self._control.stop.is_set():
            raise KeyboardInterrupt

    def is_recorded(self, path: bytes) -> bool:
        with contextlib.suppress(StoreError):
            entry = self._catalog.entry(path) if self._catalog else None
            return entry is not None and not entry.forgotten
        return False

    def recorded_digests(self, path: bytes) -> Digests:
        """Return those that the file's bytes have been seen to have."""
        record = None
        if self._catalog and self.is_recorded(path):
            with contextlib.suppress(OSError, StoreError):
                record = look_up(self.collection, self._catalog, path).current
        if record is None:
            return {}
        checks = record.file.events_of(EventType.FIXITY_CHECK)
        passed = (note for each in checks if each.outcome is Outcome.SUCCESS for note in each.notes)
        confirmed = " ".join(passed).replace(",", " ").split()
        return {
            each.algorithm: each.value.lower()
            for each in reversed(record.file.fixities)
            if not each.source or each.algorithm in confirmed
        }


@contextlib.contextmanager
def gathering(collection: Collection, workers: Workers, control: Control) -> Iterator[Evidence]:
    with contextlib.ExitStack() as stack:
        catalog = None
        with contextlib.suppress(StoreError):  # the run heals a damaged catalog
            if Catalog.exists(collection):
                catalog = stack.enter_context(Catalog.open(collection, writable=False))
        yield Evidence(collection, catalog, workers, control)
