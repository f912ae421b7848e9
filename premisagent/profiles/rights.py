"""Read a profile's [rights] tables: the basis, the status under it, and its rules."""

import re
from dataclasses import dataclass
from typing import Any

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError
from premisagent.profiles import values as read
from premisagent.profiles.values import Node, Pair, node, one_of, text_literal, typed
from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v

_BASES = {
    "copyright": "Copyright",
    "license": "License",
    "licence": "License",
    "statute": "Statute",
    "institutional policy": "InstitutionalPolicy",
    "policy": "InstitutionalPolicy",
}
_STATEMENTS = "InC InC-OW-EU InC-EDU InC-NC InC-RUU NoC-CR NoC-NC NoC-OKLR NoC-US CNE UND NKC"
_STATEMENT = re.compile(r"https?://rightsstatements\.org/(?:vocab|page)/([^/]+)/1\.0/?(\?.*)?")
_CREATIVE_COMMONS = re.compile(
    r"https?://creativecommons\.org/"
    r"(licenses/by(-nc)?(-sa|-nd)?/[1-4]\.[05](/[a-z]+)?|publicdomain/(zero|mark)/1\.0)/?"
)
_ROLES = {"rights-holder": "rig", "grantor": "gra", "contact": "con"}
_OPERANDS = """count dateTime elapsedTime fileFormat language media percentage purpose recipient
    resolution spatial"""
_OPERATORS = {words: code for code, words in v.OPERATORS.items()}


@dataclass(frozen=True, slots=True)
class Rights:
    basis: Node
    status: Node | None = None
    published: Node | None = None
    """The statement or licence that `basis` adds to."""


def standard_rights(value: Any) -> Rights:
    iri, kind = _standard(read.absolute_iri(value))
    if kind is None:
        raise UsageError(f"{iri} is not a known rights statement or Creative Commons licence")
    return Rights(typed(iri, kind))


def _standard(iri: str) -> tuple[str, str | None]:
    if match := _STATEMENT.fullmatch(iri):
        code = one_of({each: each for each in _STATEMENTS.split()}, "a rights statement")(match[1])
        return f"http://rightsstatements.org/vocab/{code}/1.0/", "Copyright"
    if _CREATIVE_COMMONS.fullmatch(iri):
        return iri, "Copyright" if "/mark/" in iri else "License"
    return iri, None


def read_rights(table: toml.Table, agent: toml.Reader) -> Rights:
    rules = toml.each(lambda value: _rule(toml.table(value), agent))
    readers: dict[str, Any] = {
        "basis": one_of(_BASES),
        "uri": lambda value: _standard(read.absolute_iri(value)),
        "jurisdiction": read.iri_or_label(v.DCT + "Jurisdiction"),
        "documentation": toml.each(read.iri_or_label(v.FOAF + "Document")),
        "status": toml.parsed(loc_vocabularies.COPYRIGHT_STATUSES.choose),
        "start": read.date,
        "end": read.date,
        "determined": read.day,
        "allows": rules,
        "prohibits": rules,
        **dict.fromkeys(("name", "terms", "citation", "note"), text_literal),
        **dict.fromkeys(_ROLES, toml.each(agent)),
    }
    values = table.read(readers)
    iri, implied = values.get("uri", ("", None))
    kind = implied or values.get("basis")
    if kind is None:
        raise table.error("", "the key basis is missing")
    pairs: list[Pair] = [(v.LABEL, values.get("name"))]
    for key in ("terms", "citation", "note", "jurisdiction"):
        pairs.append((v.PREMIS + key, values.get(key)))
    for key in ("documentation", "allows", "prohibits"):
        pairs += [(v.PREMIS + key, each) for each in values.get(key, ())]
    for key, code in _ROLES.items():
        role = loc_vocabularies.RIGHTS_ROLES.namespace + code
        pairs += [(role, each) for each in values.get(key, ())]
    published = None
    if iri and any(value for _, value in pairs):
        # Whatever is said of the address itself holds for every file that has it.
        published = typed(iri, implied) if implied else Node(iri)
        basis = node((v.TYPE, v.PREMIS + kind), (v.SOURCE, published), *pairs)
    else:
        basis = node((v.TYPE, v.PREMIS + kind), *pairs, iri=iri)
    if not values.keys() & {"status", "start", "end", "determined"}:
        return Rights(basis, None, published)
    status = node(
        (v.TYPE, v.PREMIS + "RightsStatus"),
        (v.TYPE, values.get("status")),
        *read.date_range(table, values),
        (v.PREMIS + "determinationDate", values.get("determined")),
        (v.PREMIS + "basis", basis.iri),
    )
    return Rights(basis, status, published)


def _rule(table: toml.Table, agent: toml.Reader) -> Node:
    readers: dict[str, Any] = {
        "acts": toml.each(toml.parsed(loc_vocabularies.EVENT_TYPES.choose)),
        "start": read.date,
        "end": read.date,
        "restriction": text_literal,
        "note": text_literal,
        "for": toml.each(agent),
        "constraints": toml.each(lambda value: _constraint(toml.table(value))),
    }
    values = table.read(readers, "acts")
    if not values["acts"]:
        raise table.error("acts", "it names no act")
    return node(
        (v.TYPE, v.PREMIS + "Rule"),
        *((v.PREMIS + "act", typed(each, "Action")) for each in values["acts"]),
        *read.date_range(table, values),
        (v.PREMIS + "restriction", values.get("restriction")),
        (v.NOTE, values.get("note")),
        *((v.PROV + "influenced", each) for each in values.get("for", ())),
        *((v.ODRL + "constraint", each) for each in values.get("constraints", ())),
    )


def _constraint(table: toml.Table) -> Node:
    readers = {
        "on": one_of({each: each for each in _OPERANDS.split()}),
        "operator": one_of(_OPERATORS | {code: code for code in _OPERATORS.values()}),
        "value": toml.text,
    }
    values = table.read(readers, *readers)
    kinds = {r"\d+": "integer", r"\d+\.\d+": "decimal", r"\d{4}-\d\d-\d\d": "date"}
    fitting = (kind for form, kind in kinds.items() if re.fullmatch(form, values["value"], re.A))
    return node(
        (v.TYPE, v.ODRL + "Constraint"),
        (v.ODRL + "leftOperand", v.ODRL + values["on"]),
        (v.ODRL + "operator", v.ODRL + values["operator"]),
        (v.ODRL + "rightOperand", (values["value"], v.XSD + next(fitting, "string"))),
    )
