"""The Data Dictionary's four entities and their semantic units."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from premisagent.rdf import vocabulary as v
from premisagent.rdf.knowledge.tables import rows

# Names repeat in the Data Dictionary and numbers do not, so the number makes the IRI.
UNIT_NAMESPACE = v.LOCAL + "unit:"
_PREFIXED_NAME = re.compile(r"\b[A-Za-z]+:\w+")


class Obligation(StrEnum):
    MANDATORY = "mandatory"
    OPTIONAL = "optional"


@dataclass(frozen=True)
class Unit:
    """A semantic unit, or an entity, which has no obligation or repeatability."""

    number: str
    name: str
    obligation: Obligation | None
    repeatable: bool | None
    applies_to: tuple[str, ...]  # categories of object; empty outside the Object entity
    definition: str
    constructs: tuple[str, ...]  # alternatives, each a SPARQL graph pattern
    commands: tuple[str, ...]
    note: str

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    @property
    def iri(self) -> str:
        return UNIT_NAMESPACE + self.number

    @property
    def ancestors(self) -> tuple["Unit", ...]:
        """The units that contain this one, from its entity down."""
        parent = units().get(self.number.rpartition(".")[0])
        return (*parent.ancestors, parent) if parent else ()

    @property
    def parts(self) -> tuple["Unit", ...]:
        return tuple(u for u in units().values() if u.number.rpartition(".")[0] == self.number)

    @property
    def terms(self) -> tuple[str, ...]:
        """The prefixed names in its constructs."""
        return tuple(dict.fromkeys(_PREFIXED_NAME.findall(" ".join(self.constructs))))


@cache
def units() -> dict[str, Unit]:
    """Return every entity and unit by number, in the Data Dictionary's order."""
    return {row["number"]: _unit(row) for row in rows("units.tsv")}


def _unit(row: dict[str, str]) -> Unit:
    obligations = {"M": Obligation.MANDATORY, "O": Obligation.OPTIONAL, "": None}
    return Unit(
        number=row["number"],
        name=row["name"],
        obligation=obligations[row["obligation"]],
        repeatable={"R": True, "NR": False, "": None}[row["repeatability"]],
        applies_to=tuple(filter(None, row["applies_to"].split(", "))),
        definition=row["definition"],
        constructs=tuple(filter(None, row["constructs"].split(" | "))),
        commands=tuple(row["commands"].split()),
        note=row["note"],
    )
