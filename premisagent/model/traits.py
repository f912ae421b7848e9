"""What a file says about itself: technical properties, its maker, its locks and its tracks."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from premisagent.model.text import note

_LONGEST_VALUE = 200
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]+")
_VERSION = re.compile(r"(?<![\d.])\d+(?:\.\d+)+[a-z]?\d*|(?<= )v?\d+\b")
_MOMENT = re.compile(
    r"(?:UTC |D:)?(\d{4})[-:/]?(\d\d)[-:/]?(\d\d)"
    r"(?:[T ]?(\d\d)[:-]?(\d\d)(?:[:-]?(\d\d))?(?:[.,]\d+)?"
    r" ?(Z|UTC|[+-]\d\d)?(?:[:']?(\d\d))?'?(?:00'?)?)?"
)
# The zero points of clocks that were never set: Windows, QuickTime, Unix, and so on.
_UNSET = ("1601-01-01", "1904-01-01", "1970-01-01T00:00:00", "1980-01-01T00:00:00")
# EBUCore gives these their datatypes.
_NON_NEGATIVE = ("audioChannelNumber", "bitDepth", "bitRate")
_INTEGERS = ("height", "sampleRate", "width")


class Property(NamedTuple):
    name: str
    value: str
    kind: str = "string"
    """The name of its XML Schema datatype."""

    @classmethod
    def of(cls, name: str, value: str | int | float | bool) -> "Property":
        if isinstance(value, bool):
            return cls(name, str(value).lower(), "boolean")
        if isinstance(value, int):
            is_count = name in _NON_NEGATIVE and value >= 0
            return cls(name, str(value), "nonNegativeInteger" if is_count else "integer")
        if isinstance(value, float):
            number = f"{value:.3f}".rstrip("0").rstrip(".")
            if name == "duration":
                return cls(name, f"PT{number}S", "duration")
            if name in _NON_NEGATIVE or name in _INTEGERS:
                return cls.of(name, round(value))
            return cls(name, number, "decimal" if "." in number else "integer")
        return cls(name, tidy(value))


@dataclass(frozen=True)
class Application:
    iri: str
    label: str
    version: str = ""


class Lock(StrEnum):
    PASSWORD = "pas"
    PGP = "pgp"
    BLOWFISH = "blo"
    AES = "aes"


@dataclass(frozen=True)
class Inhibitor:
    iri: str
    locks: tuple[Lock, ...]
    inhibits: tuple[str, ...]
    """Codes of the eventType vocabulary."""
    note: str = ""


@dataclass(frozen=True)
class Track:
    iri: str
    codec: str
    properties: tuple[Property, ...] = ()


@dataclass(frozen=True)
class Traits:
    properties: tuple[Property, ...] = ()
    applications: tuple[Application, ...] = ()
    created: str = ""
    inhibitors: tuple[Inhibitor, ...] = ()
    tracks: tuple[Track, ...] = ()

    def __add__(self, more: "Traits") -> "Traits":
        """What is known already stays as it is, and keeps its IRIs."""
        known = {each.name for each in self.properties}
        return Traits(
            self.properties + tuple(each for each in more.properties if each.name not in known),
            tuple(dict.fromkeys(self.applications + more.applications)),
            self.created or more.created,
            self.inhibitors or more.inhibitors,
            self.tracks or more.tracks,
        )


NO_TRAITS = Traits()


def tidy(text: str) -> str:
    """Return embedded text as one short line."""
    line = " ".join(_CONTROLS.sub(" ", note(text)).split())
    return line if len(line) <= _LONGEST_VALUE else line[:_LONGEST_VALUE] + "…"


def version_in(label: str) -> str:
    # A browser's user-agent string gives the versions of several programs that it is not.
    if re.match(r"Mozilla/\d\.\d+ \(", label):
        return ""
    found = _VERSION.findall(label)
    return next((each for each in found if "." in each), found[0].lstrip("v") if found else "")


def stated_time(text: str, this_year: int) -> str:
    """Return a PDF, Exif or ISO time, in UTC only if it has a zone; nothing if impossible."""
    match = _MOMENT.fullmatch(text.strip("\0 \t\r\n"))
    if not match:
        return ""
    year, month, day, hour, minute, second, zone, zone_minutes = match.groups()
    offset = "+00:00" if zone in ("Z", "UTC") else f"{zone}:{zone_minutes or '00'}" if zone else ""
    try:
        clock = f"T{hour}:{minute}:{second or '00'}{offset}" if hour else ""
        moment = datetime.fromisoformat(f"{year}-{month}-{day}{clock}")
        result = (moment.astimezone(UTC) if zone else moment).isoformat()[: 19 if hour else 10]
    except (ValueError, OverflowError):
        return ""
    if not 1950 <= moment.year <= this_year + 1 or result.startswith(_UNSET):
        return ""
    return result + "Z" * bool(zone)
