"""An institution's view of formats: the risk, the action, and entries in other registries."""

import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from premisagent.model.decoding import decode
from premisagent.model.errors import UsageError
from premisagent.model.record import File
from premisagent.model.traits import tidy

LARGEST = 20_000_000
_PUID = re.compile(r"(?<![\w-])(?:x-)?fmt/\d+")
_REGISTRIES = {
    r"/fdd/(fdd\d{6})": "https://www.loc.gov/preservation/digital/formats/fdd/{}.shtml",
    r"wikidata\.org/(?:wiki|entity)/(Q\d+)": "http://www.wikidata.org/entity/{}",
}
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
        text = decode(data)
        if re.search("[\udc80-\udcff]", text):  # what Excel saves as "CSV" in the West
            text = decode(data.decode("cp1252", "replace").encode())
        for separator in ",;\t|":
            rows = csv.reader(
                text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True
            )
            for _, row in zip(range(30), rows, strict=False):
                headings = [re.sub(r"[^a-z]", "", cell.lower()) for cell in row]
                puid, risk = _column(headings, "puid|pronom"), _column(headings, "risk")
                if puid is not None and risk not in (None, puid):
                    return _plan(headings, rows)
    except (UnicodeError, csv.Error) as error:
        raise UsageError(f"it is not a readable table ({error})") from None
    raise UsageError("it has no heading with a PUID (or PRONOM) column and a risk column")


def _column(headings: list[str], pattern: str) -> int | None:
    return next((index for index, each in enumerate(headings) if re.search(pattern, each)), None)


def _plan(headings: list[str], rows: Iterable[list[str]]) -> FormatPlan:
    kinds = ("puid|pronom", "risk", "action", "^loc|congress", "wikidata")
    columns = [_column(headings, kind) for kind in kinds]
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
