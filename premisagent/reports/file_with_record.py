"""The records that an export or a comparison covers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from premisagent.model.record import EventType, Outcome, Record
from premisagent.reports.list_and_count import ListedFile
from premisagent.reports.verdict import OpenCollection
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.sidecars import Place


@dataclass
class Item:
    """A listed file, whose record is fetched and parsed only if that is needed."""

    listed: ListedFile
    entry: Entry
    _opened: OpenCollection

    @property
    def place(self) -> Place:
        return self._opened.collection.place(self.entry.path, self.entry.sidecar_in_mirror)

    @cached_property
    def turtle(self) -> bytes:
        return self._opened.catalog.turtle(self.entry)

    @cached_property
    def record(self) -> Record:
        return self._opened.catalog.record(self.entry, self.turtle)

    def has_news_since(self, time: str) -> bool:
        """A routine check is no news; every file has one sooner or later."""
        return any(
            event.ended >= time
            for event in self.record.file.events
            if (event.type, event.outcome) != (EventType.FIXITY_CHECK, Outcome.SUCCESS)
        )


def with_records(opened: OpenCollection, files: Iterable[ListedFile]) -> Iterator[Item]:
    """Yield those of some files that have a record."""
    return (Item(each, each.entry, opened) for each in files if each.entry)
