"""What a run holds records to: how fully they must describe a file, and how fresh its check is."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from premisagent.model.algorithms import Algorithm
from premisagent.model.build_record import identified_by
from premisagent.model.correct_old_properties import REVISION
from premisagent.model.record import Agent, Record
from premisagent.model.times import CLOCK_SLACK
from premisagent.store.catalog.entry import Entry, engines_key
from premisagent.store.collection.collection import Collection


class Describe(Enum):
    NOTHING = auto()
    """A file without a record gets none."""
    SIDECARS = auto()
    """The same, and every sidecar is compared with the catalog although its stat is unchanged."""
    NEW_FILES = auto()
    """New files get a record, and records are brought up to the collection's settings."""
    AGAIN = auto()
    """The same, and what another engine identified or no extractor saw is done again."""


@dataclass(frozen=True, kw_only=True)
class Checks:
    """The recorded files that are read although their stat is unchanged. Each check is recorded."""

    before: float = float("inf")
    """Those last checked before this time are due, as are those checked never or in the future."""
    only: Callable[[bytes], object] | None = None
    """If given, this says which are due instead."""
    where: Callable[[Entry], bool] | None = None
    """The same, by a file's row."""
    also: tuple[Algorithm, ...] = ()
    """Digests to calculate besides the recorded ones."""
    quick: bool = False
    """The command has no step for a file that is as recorded, so its record need not be parsed."""
    every_record: bool = False
    """The command's steps are to see the records of files that are not due, too."""
    refresh_sidecars: float = 0.0
    """A further good check goes to the catalog alone unless the sidecar's latest is this old."""

    def spares_sidecar(self, entry: Entry) -> bool:
        if not self.refresh_sidecars or entry.sidecar_checked_at is None:
            return False
        return 0 <= time.time() - entry.sidecar_checked_at < self.refresh_sidecars

    def is_due(self, entry: Entry) -> bool:
        if self.only:
            return bool(self.only(entry.path))
        if self.where:
            return self.where(entry)
        at = entry.checked_at
        return at is None or at <= self.before or at > time.time() + CLOCK_SLACK


class Requirements:
    """Tells whether a record is as complete as this run wants it."""

    def __init__(
        self,
        collection: Collection,
        describe: Describe,
        load_engines: Callable[[tuple[str, ...]], tuple[Agent, ...]],
    ) -> None:
        self.settings = settings = collection.settings
        self.describes = describe in (Describe.NEW_FILES, Describe.AGAIN)
        self.doubts_every_row = describe in (Describe.SIDECARS, Describe.AGAIN)
        """An unchanged stat and fingerprint are not enough to pass a file over."""
        self._reads_sidecars = describe is Describe.SIDECARS
        self._again = describe is Describe.AGAIN
        self._engines = engines_key(load_engines(collection.engines)) if self._again else None
        shape = f"{collection.root!r} {' '.join(settings.algorithms)} {settings.dialect}"
        shape += " ".join(f"{puid}{each.links}" for puid, each in collection.format_plan.items())
        self.fingerprint = hashlib.sha256(shape.encode()).hexdigest()[:8]
        """Of the settings that shape a record."""

    def is_outdated(self, entry: Entry) -> bool:
        if self._reads_sidecars or self._engines not in (None, entry.engines):
            return True
        if self._lacks_extras(entry):
            return True
        return self.describes and entry.conforms_to != self.fingerprint

    def wants_examining(self, entry: Entry | None, record: Record) -> bool:
        """Tell whether more than its digests is to be found out about a recorded file."""
        return self.wants_identification(record) or self._lacks_extras(entry)

    def wants_identification(self, record: Record) -> bool:
        by_others = self._again and self._engines != engines_key(identified_by(record.file))
        return by_others or not record.file.formats

    def _lacks_extras(self, entry: Entry | None) -> bool:
        if not self._again:
            return False
        wanted = (*self.settings.extras, REVISION) if self.settings.extras else ()
        return entry is None or any(each not in entry.extras for each in wanted)
