"""An institution's view of formats: the risk, the action, and entries in other registries."""

import codecs
import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from premisagent.model.errors import UsageError
from premisagent.model.record import File
from premisagent.model.text import decode
from premisagent.model.traits import tidy

LARGEST = 20_000_000
_PUID = re.compile(r"(?<![\w-])(?:x-)?fmt/\d+")
_REGISTRIES = {
    r"/fdd/(fdd\d{6})": "https://www.loc.gov/preservation/digital/formats/fdd/{}.shtml",
    r"wikidata\.org/(?:wiki|entity)/(Q\d+)": "http://www.wikidata.org/entity/{}",
}
# For each column, the headings that may be its own, best first; they match a heading's words.
_HEADINGS = {
    "PUID": (
        r"^(pronom )?puids?$",
        r"puid|pronom ?(id|unique)|^pronom$",
        "pronom ?(ur[il]|link)",
        "pronom",
    ),
    "risk": (
        r"\brisk ?(level|rating)$|^risks?$",
        r"\brisks?( category| class| status)?$",
        r"\brisk|risk$",
    ),
    "action": (r"^actions?$|\b(preservation|recommended) ?actions?$", r"\bactions?$", r"\baction"),
}
# Words that make a column one about the risk or the action, and not the thing itself.
_ASIDE = re.compile(
    r"\b(notes?|comments?|dates?|by|owner|reasons?|justification|description|last|previous)\b"
)
_STRAY = re.compile("[\udc80-\udcff]")
REGISTRY_PREFIXES = tuple(template.partition("{")[0] for template in _REGISTRIES.values())


@dataclass(frozen=True, slots=True)
class Advice:
    """What the plan's rows for one PUID say. More than one value means that they disagree."""

    risks: tuple[str, ...] = ()
    actions: tuple[str, ...] = ()
    links: tuple[str, ...] = ()

    @property
    def is_disputed(self) -> bool:
        return len(self.risks) > 1 or len(self.actions) > 1

    @property
    def risk(self) -> str:
        return " or ".join(self.risks)

    @property
    def action(self) -> str:
        return " or ".join(self.actions)


FormatPlan = Mapping[str, Advice]


def linked(file: File, plan: FormatPlan) -> File:
    """Give each format of a file, and of its members, the links that the plan has for it."""
    formats = tuple(
        replace(each, links=tuple(sorted({*each.links, *plan[each.puid].links})))
        if each.puid in plan
        else each
        for each in file.formats
    )
    members = tuple(linked(member, plan) for member in file.members)
    return replace(file, formats=formats, members=members)


def parse_plan(data: bytes) -> FormatPlan:
    if len(data) > LARGEST:
        raise UsageError("it is larger than the limit of 20 MB")
    try:
        text = _text(data)
        for separator in ",;\t|":
            rows = csv.reader(
                text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True
            )
            for row in islice(rows, 30):
                puid, risk = _best(row, "PUID"), _best(row, "risk")
                if puid and risk and puid != risk:
                    return _plan(row, rows)
    except (UnicodeError, csv.Error) as error:
        raise UsageError(f"it is not a readable table ({error})") from None
    raise UsageError("it has no heading with a PUID (or PRONOM) column and a risk column")


def _text(data: bytes) -> str:
    """What is not UTF-8 is cp1252, which Excel saves as "CSV" in the West."""
    text = decode(data)
    strays = len(_STRAY.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if strays > sound and not data.startswith(codecs.BOM_UTF8):
        return decode(data.decode("cp1252", "replace").encode())
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _words(heading: str) -> str:
    return " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def _best(headings: list[str], kind: str) -> list[int]:
    """Return the columns whose headings fit best."""
    usable = {
        at: words for at, words in enumerate(map(_words, headings)) if not _ASIDE.search(words)
    }
    for pattern in _HEADINGS[kind]:
        if columns := [at for at, words in usable.items() if re.search(pattern, words)]:
            return columns
    return []


def _column(headings: list[str], kind: str) -> int | None:
    columns = _best(headings, kind)
    if len(columns) > 1:
        names = " and ".join(f'"{tidy(headings[at])}"' for at in columns[:3])
        raise UsageError(f"{names} could each be its {kind} column; rename all but one")
    return columns[0] if columns else None


def _plan(headings: list[str], rows: Iterable[list[str]]) -> FormatPlan:
    columns = [_column(headings, kind) for kind in _HEADINGS]
    # An address shows what it is, so these columns need no choosing.
    columns += [
        at
        for at, heading in enumerate(headings)
        if re.search("^loc|congress|wikidata", _words(heading).replace(" ", ""))
    ]
    plan: dict[str, Advice] = {}
    for row in rows:
        puids, risk, action, *others = (
            row[index] if index is not None and index < len(row) else "" for index in columns
        )
        links = [
            template.format(code)
            for pattern, template in _REGISTRIES.items()
            for code in re.findall(pattern, " ".join(others))
        ]
        for puid in _PUID.findall(puids.lower()):
            known = plan.get(puid, Advice())
            plan[puid] = Advice(
                _with(known.risks, risk),
                _with(known.actions, action),
                tuple(sorted({*known.links, *links})),
            )
    if not plan:
        raise UsageError("none of its rows has a PUID, such as fmt/18")
    return plan


def _with(known: tuple[str, ...], text: str) -> tuple[str, ...]:
    text = tidy(text)
    return known if not text or text.lower() in map(str.lower, known) else (*known, text)
