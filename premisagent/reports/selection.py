"""The records that an export covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from premisagent.model.record import EventType, Outcome, Record
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.collection import Collection
from premisagent.store.collection.sidecars import Place


@dataclass
class Item:
    """A row, whose record is fetched and parsed only if that is needed."""

    entry: Entry
    place: Place
    _catalog: Catalog

    @cached_property
    def turtle(self) -> bytes:
        return self._catalog.turtle(self.entry)

    @cached_property
    def record(self) -> Record:
        return self.place.parse(self.turtle)


@dataclass(frozen=True, kw_only=True)
class Filter:
    states: tuple[str, ...] = ()
    puids: tuple[str, ...] = ()
    since: str = ""

    def keeps(self, item: Item) -> bool:
        if self.states and item.entry.state not in self.states:
            return False
        if self.puids and item.entry.puid not in self.puids:
            return False
        return not self.since or any(
            event.ended >= self.since
            for event in item.record.file.events
            # A routine check is no news; every file has one sooner or later.
            if (event.type, event.outcome) != (EventType.FIXITY_CHECK, Outcome.SUCCESS)
        )


def select(
    collection: Collection, catalog: Catalog, scope: bytes, wanted: Filter
) -> Iterator[Item]:
    for entry in catalog.under(scope):
        item = Item(entry, collection.place(entry.path, entry.sidecar_in_mirror), catalog)
        if wanted.keeps(item):
            yield item
