"""A collection's formats, and the risk that its plan gives each."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from premisagent.model.format_plan import Advice, FormatPlan
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.queries.statistics import Group

_BARS = 8
_UNRATED = "Not rated"
# A plan's words are its own; these only choose an order and a colour. The worst that occurs wins.
_TONES = {
    "bad": ("high", "critical", "severe"),
    "warn": ("moderate", "medium"),
    "good": ("low", "minimal"),
}
_ORDER = ("bad", "warn", "", "good", "none")


@dataclass(frozen=True)
class Holding:
    """The files of one format."""

    puid: str
    name: str
    files: int
    bytes: int
    advice: Advice

    @property
    def risk(self) -> str:
        return self.advice.risk or _UNRATED

    @property
    def tone(self) -> str:
        if not self.advice.risk:
            return "none"
        words = self.risk.lower().replace("-", " ").split()
        return next((tone for tone, signs in _TONES.items() if set(signs) & set(words)), "")

    @property
    def rank(self) -> int:
        return _ORDER.index(self.tone)


def holdings(catalog: Catalog, scope: bytes, plan: FormatPlan) -> list[Holding]:
    """Return each format, commonest first; files with no PUID count as one."""
    rows = catalog.by_format(scope)
    found = [Holding(*row, plan.get(row[0], Advice())) for row in rows if row[0]]
    if unknown := [row for row in rows if not row[0]]:
        files, size = sum(row[2] for row in unknown), sum(row[3] for row in unknown)
        found.append(Holding("", "Not identified", files, size, Advice()))
    return sorted(found, key=lambda each: -each.files)


def leading(formats: list[Holding], measure: Callable[[Holding], int]) -> list[Group]:
    """Return the few formats that have the most by some measure."""
    return [
        Group(each.name, each.files, each.bytes, "" if each.puid else "none")
        for each in sorted(formats, key=measure, reverse=True)[:_BARS]
    ]


def by_risk(formats: list[Holding]) -> list[Holding]:
    return sorted(formats, key=lambda each: (each.rank, each.risk, -each.files))


def risk_levels(formats: list[Holding]) -> list[Group]:
    levels: defaultdict[str, list[Holding]] = defaultdict(list)
    for each in by_risk(formats):
        levels[each.risk].append(each)
    return [
        Group(risk, sum(f.files for f in held), sum(f.bytes for f in held), held[0].tone)
        for risk, held in levels.items()
    ]
