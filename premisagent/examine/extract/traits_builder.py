"""Collect what an extractor finds, so that it is kept even if the extractor then fails."""

import math
import time

from premisagent.examine.formats.errors import CutShortError
from premisagent.model.record import named_iri, new_iri
from premisagent.model.traits import (
    Application,
    Inhibitor,
    Lock,
    Property,
    Track,
    Traits,
    stated_time,
    tidy,
    version_in,
)

Value = str | int | float | bool | None
OPENING = ("dsp", "ren")
"""What is inhibited when a file cannot be opened at all."""

_MOST = 200
_MOST_COMPLAINTS = 10
_POSITIVE = frozenset({"width", "height", "bitDepth", "samplesPerPixel", "frameCount"})


class TraitsBuilder:
    def __init__(self, *, wants_traits: bool = True) -> None:
        self.wants_traits = wants_traits
        """If not, a reader may skip all work that cannot show a missing end."""
        self.complaints: list[str] = []
        self.cut_short = ""
        """How it shows that the file's end is missing, if it is."""
        self._properties: dict[Property, None] = {}
        self._applications: dict[Application, None] = {}
        self._inhibitors: list[Inhibitor] = []
        self._tracks: list[Track] = []
        self._created = ""

    def add_properties(self, **values: Value) -> None:
        for each in _properties(values) if self.wants_traits else ():
            if len(self._properties) < _MOST:
                self._properties[each] = None

    def add_track(self, codec: str, **values: Value) -> None:
        if len(self._tracks) < _MOST:
            self._tracks.append(Track(new_iri(), tidy(codec) or "unknown", _properties(values)))

    def add_application(self, label: object, version: str = "") -> None:
        if isinstance(label, str) and (label := tidy(label)):
            version = tidy(version) or version_in(label)
            iri = named_iri("application", label, version)
            self._applications[Application(iri, label, version)] = None

    def set_created(self, text: object) -> None:
        """Keep the first time of creation that is possible."""
        if isinstance(text, str) and not self._created:
            self._created = stated_time(text[:64], time.gmtime().tm_year)

    def add_inhibitor(self, note: str, inhibits: tuple[str, ...], *locks: Lock) -> None:
        self._inhibitors.append(Inhibitor(new_iri(), locks or (Lock.PASSWORD,), inhibits, note))

    def add_complaint(self, text: str, *, is_last: bool = False) -> None:
        """Add a note. It must not start with text from the file: reports go by a note's start."""
        if is_last or len(self.complaints) < _MOST_COMPLAINTS:
            self.complaints.append(tidy(text))

    def set_cut_short(self, error: CutShortError) -> None:
        if not self.cut_short:
            self.cut_short = str(error)
            self.complaints.insert(0, error.note)

    @property
    def traits(self) -> Traits:
        return Traits(
            tuple(sorted(self._properties)),
            tuple(self._applications),
            self._created,
            tuple(self._inhibitors),
            tuple(self._tracks),
        )


def _properties(values: dict[str, Value]) -> tuple[Property, ...]:
    usable = (
        Property.of(name, value)
        for name, value in sorted(values.items())
        if value is not None and (isinstance(value, str) or _is_possible(name, value))
    )
    return tuple(each for each in usable if each.value)


def _is_possible(name: str, value: float) -> bool:
    return math.isfinite(value) and abs(value) < 1e18 and (value > 0 or name not in _POSITIVE)
