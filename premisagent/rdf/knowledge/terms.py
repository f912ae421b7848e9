"""The RDF terms that express semantic units: the ontology's, borrowed ones, and codes."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from premisagent.rdf import vocabulary as v
from premisagent.rdf.knowledge.tables import rows
from premisagent.rdf.knowledge.units import Unit, units

_BORROWED = {
    "dce": "http://purl.org/dc/elements/1.1/",
    "edm": v.EDM,
    "odrl": v.ODRL,
    "ore": "http://www.openarchives.org/ore/terms/",
}


class Kind(StrEnum):
    CLASS = "class"
    PROPERTY = "property"
    INDIVIDUAL = "individual"
    CONCEPT = "concept"
    DEPRECATED = "deprecated"


@dataclass(frozen=True)
class Vocabulary:
    """One of the Library of Congress's lists of codes, and the units that take them."""

    name: str
    prefix: str
    units: tuple[Unit, ...]

    @property
    def iri(self) -> str:
        return v.LOC + self.name


@dataclass(frozen=True)
class Term:
    name: str  # with its prefix
    kind: Kind
    meaning: str  # a definition, or a code's label
    units: tuple[Unit, ...]
    vocabulary: Vocabulary | None = None
    use_instead: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()  # for an event type, those that record such an event

    @property
    def iri(self) -> str:
        prefix, _, local = self.name.partition(":")
        return prefixes()[prefix] + local

    @property
    def draft_name(self) -> str | None:
        """Its name in the 2017 draft, where that was another."""
        draft = v.TO_DRAFT.get(self.iri)
        return draft.replace(v.PREMIS, "premis:") if draft else None


@cache
def vocabularies() -> dict[str, Vocabulary]:
    """Return the vocabularies by prefix."""
    return {
        row["prefix"]: Vocabulary(
            row["name"], row["prefix"], tuple(units()[number] for number in row["units"].split())
        )
        for row in rows("vocabularies.tsv")
    }


@cache
def prefixes() -> dict[str, str]:
    codes = {prefix: each.iri + "/" for prefix, each in vocabularies().items()}
    return v.PREFIXES | _BORROWED | codes


@cache
def terms() -> dict[str, Term]:
    """Return every term by its prefixed name."""
    used = [(unit, unit.terms) for unit in units().values()]
    found = {}
    for row in rows("terms.tsv"):
        name, further = row["term"], row["further_units"].split()
        expressed = tuple(unit for unit, names in used if name in names or unit.number in further)
        found[name] = Term(name, Kind(row["kind"]), row["definition"], expressed)
    for row in rows("codes.tsv"):
        name, instead = row["term"], tuple(row["use_instead"].split())
        owner = vocabularies()[name.partition(":")[0]]
        kind, commands = Kind(row["kind"]), tuple(row["commands"].split())
        found[name] = Term(name, kind, row["label"], owner.units, owner, instead, commands)
    return found


def codes_for(unit: Unit) -> list[Term]:
    """Return the current codes that the unit takes as values."""
    return [
        term
        for term in terms().values()
        if term.vocabulary and term.kind is not Kind.DEPRECATED and unit in term.units
    ]


def vocabularies_for(unit: Unit) -> list[Vocabulary]:
    return list(dict.fromkeys(code.vocabulary for code in codes_for(unit) if code.vocabulary))
