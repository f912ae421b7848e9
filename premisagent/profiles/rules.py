"""Read a profile's [[rule]] tables: which files each selects, and what it says about them."""

import fnmatch
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any
from urllib.parse import quote

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError
from premisagent.profiles import values as read
from premisagent.profiles.patterns import Patterns, read_patterns
from premisagent.profiles.rights import Rights, standard_rights
from premisagent.profiles.values import Node, Pair, node, one_of, text_literal, typed
from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import plain
from premisagent.rdf.sidecar import traits
from premisagent.rdf.triple_index import class_triples


class Per(StrEnum):
    FILE = "file"
    FOLDER = "folder"
    RULE = "rule"


@dataclass(frozen=True, slots=True)
class Group:
    """An Intellectual Entity, and the Representation of it that the files make up."""

    per: Per
    title: str
    representation: str
    identifier: str


@dataclass(frozen=True, eq=False)
class Rule:
    paths: Patterns | None
    puids: tuple[str, ...]
    mimes: tuple[str, ...]
    pairs: tuple[Pair, ...]
    """What it says about every file alike."""
    identifiers: tuple[tuple[str, str], ...]
    medium: Node | None
    group: Group | None
    derived_from: str | None

    def selects(self, path: str, puid: str, mime: str) -> bool:
        return (
            (not self.puids or puid in self.puids)
            and (not self.mimes or any(fnmatch.fnmatchcase(mime.lower(), m) for m in self.mimes))
            and (self.paths is None or self.paths.match(path))
        )


def read_rule(
    table: toml.Table, rights: Mapping[str, Rights], environments: Mapping[str, Node]
) -> Rule:
    defined = one_of(rights, "one of the [rights], or an address")
    environment = one_of(environments, "one of the [environments]")
    readers: dict[str, Any] = {
        "path": read_patterns,
        "puid": _list_matching(r"(x-)?fmt/\d+", "a PUID, such as fmt/353"),
        "mime": _list_matching(
            r"[\w*.+-]+/[\w*.+-]+", "a MIME type, such as image/tiff or image/*"
        ),
        "identifiers": toml.each(lambda value: _identifier(toml.table(value))),
        "medium": _medium,
        "preservation": toml.each(lambda value: _preservation_level(toml.table(value))),
        "significant-properties": _significant_properties,
        "rights": toml.each(
            lambda value: (standard_rights if "://" in str(value) else defined)(value)
        ),
        "needs": toml.each(lambda value: _dependency(toml.table(value), environment)),
        "group": lambda value: _group(toml.table(value)),
        "derived-from": read.template,
    }
    values = table.read(readers)
    if not values.keys() - {"path", "puid", "mime"}:
        raise table.error("", "this rule says nothing about its files")
    pairs: list[Pair] = [*values.get("preservation", ())]
    pairs.append((v.PREMIS + "policy", values.get("significant-properties")))
    for each in values.get("rights", ()):
        pairs += [(v.DCT + "rights", each.basis), (v.PREMIS + "rightsStatus", each.status)]
        pairs.append((v.DCT + "rights", each.published))
    pairs += [(v.PREMIS + "dependency", each) for each in values.get("needs", ())]
    return Rule(
        values.get("path"),
        values.get("puid", ()),
        values.get("mime", ()),
        tuple(pairs),
        values.get("identifiers", ()),
        values.get("medium"),
        values.get("group"),
        values.get("derived-from"),
    )


def _list_matching(form: str, what: str) -> toml.Reader:
    def read_list(value: Any) -> tuple[str, ...]:
        found = tuple(each.lower() for each in toml.each(toml.text)(value))
        for each in found or ("",):
            if not re.fullmatch(form, each):
                raise UsageError(f"{each!r} is not {what}")
        return found

    return read_list


def identifier_class(label: str) -> Node:
    """Return the local class for a type of identifier. No two labels give the same IRI."""
    # ARK and DOI have one spelling, in capitals.
    name = label.lower() if label in ("ARK", "DOI") else quote(label, safe="")
    # rdflib cannot read a prefixed name that ends in a full stop.
    name = name.replace(".", "%2E").replace("-", "%2D").replace("%20", "-")
    iri = f"{v.LOCAL}identifier-{name}"
    return Node(iri, class_triples(iri, v.PREMIS + "Identifier", label))


def _identifier(table: toml.Table) -> tuple[str, str]:
    values = table.read({"type": toml.text, "value": read.template}, "value")
    kind, value = values.get("type", ""), values["value"]
    forms = {"ark": (r"ark:/?\w+/", "ark:/12345/x"), "doi": (r"10\.\d{4,}/", "10.1234/x")}
    if (form := forms.get(kind.lower())) and not re.search(form[0], value):
        raise table.error("value", f"{value!r} is no {kind.upper()}; write it like {form[1]}")
    return kind.upper() if form else kind, value


def _medium(value: Any) -> Node:
    if known := loc_vocabularies.MEDIA.find(toml.text(value)):
        return typed(known, "StorageMedium")
    return node((v.TYPE, v.PREMIS + "StorageMedium"), (v.LABEL, text_literal(value)))


def _preservation_level(table: toml.Table) -> Pair:
    readers: dict[str, Any] = {
        "type": toml.parsed(loc_vocabularies.LEVEL_TYPES.choose),
        "role": toml.parsed(loc_vocabularies.LEVEL_ROLES.choose),
        "level": text_literal,
        "rationale": text_literal,
    }
    values = table.read(readers, "level")
    policy = node(
        (v.TYPE, v.PREMIS + "PreservationPolicy"),
        (v.TYPE, values.get("type")),
        (v.NOTE, values["level"]),
        (v.PREMIS + "rationale", values.get("rationale")),
    )
    return values.get("role", v.PREMIS + "policy"), policy


def _significant_properties(value: Any) -> Node | None:
    """Return a policy that points to the properties that extractors state, or else has words."""
    names = toml.each(toml.text)(value)
    stated = [(v.VALUE, traits.known_term(name) or plain(name)) for name in names]
    kinds = ((v.TYPE, v.PREMIS + kind) for kind in ("SignificantProperties", "PreservationPolicy"))
    return node(*kinds, *stated) if stated else None


def _dependency(table: toml.Table, environment: toml.Reader) -> Node:
    readers = {
        "environment": environment,
        "purpose": toml.each(toml.parsed(loc_vocabularies.EVENT_TYPES.choose)),
        "characteristic": toml.parsed(loc_vocabularies.CHARACTERISTICS.choose),
    }
    values = table.read(readers, "environment")
    how = values.get("characteristic")
    return node(
        (v.TYPE, v.PREMIS + "Dependency"),
        (v.RELATIONSHIP + "req", values["environment"]),
        *((v.PREMIS + "purpose", typed(each, "Action")) for each in values.get("purpose", ())),
        (v.PREMIS + "characteristic", typed(how, "EnvironmentCharacteristic") if how else None),
    )


def _group(table: toml.Table) -> Group:
    readers = dict.fromkeys(("title", "representation", "identifier"), read.template)
    values = table.read({"per": one_of({each.value: each for each in Per}), **readers})
    per = values.get("per", Per.FOLDER)
    if per is Per.RULE and "title" not in values:
        raise table.error("per", "one group for the whole rule needs a title")
    title = values.get("title", "{stem}" if per is Per.FILE else "{folder}")
    return Group(per, title, values.get("representation", ""), values.get("identifier", ""))
