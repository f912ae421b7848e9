"""Load a profile, and give the triples that it states about one file."""

import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError, reason
from premisagent.model.record import Agent, Record, named_iri
from premisagent.model.text import readable
from premisagent.profiles.agents import read_agent, read_environments
from premisagent.profiles.rights import read_rights
from premisagent.profiles.rules import Group, Per, Rule, identifier_class, read_rule
from premisagent.profiles.values import Node, Pair, composed, filled, named_tables, node, one_of
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import plain
from premisagent.rdf.triple_index import Triple

_FOLLOWS = v.EDM + "isNextInSequence"


class Relatives(Protocol):
    """The IRIs of the other files that a file's statements point to."""

    def before(self, rule: Rule, path: bytes) -> str | None: ...
    def master(self, rule: Rule, path: bytes) -> str | None: ...
    def copies(self, path: bytes) -> list[str]: ...


@dataclass(frozen=True)
class Profile:
    name: str
    rules: tuple[Rule, ...]
    implementer: Agent | None

    @property
    def relates_files(self) -> bool:
        return any(rule.group or rule.derived_from for rule in self.rules)

    def selecting(self, path: bytes, puid: str, mime: str) -> list[Rule]:
        name = path.decode(errors="surrogateescape")  # a profile is UTF-8 in any locale
        return [rule for rule in self.rules if rule.selects(name, puid, mime)]

    def says(self, record: Record, path: bytes, root: bytes, relatives: Relatives) -> list[Triple]:
        file = record.file
        assert file.location is not None
        *_, first = record.versions()
        names = placeholders(path, root) | {"uuid": first.iri.rpartition(":")[2]}
        rules = self.selecting(path, file.formats[0].puid if file.formats else "", file.mime)
        if file.forgotten:
            # Whoever cites a lost file must still find what became of it.
            kept = (pair for rule in rules for pair in _identifiers(rule, names))
            return list(node(*kept, iri=file.iri).triples)
        pairs: list[Pair] = [(v.RELATIONSHIP + "iso", copy) for copy in relatives.copies(path)]
        medium = None
        for rule in rules:
            pairs += [*rule.pairs, *_identifiers(rule, names)]
            pairs.append((v.RELATIONSHIP + "hss", relatives.master(rule, path)))
            if rule.group:
                pairs.append((v.RELATIONSHIP + "isp", _representation(rule.group, names, file.iri)))
                pairs.append((_FOLLOWS, relatives.before(rule, path)))
            medium = rule.medium or medium
        bases = [o.iri for p, o in pairs if p == v.DCT + "rights" and isinstance(o, Node)]
        return [
            *node(*pairs, iri=file.iri).triples,
            *node((v.PREMIS + "medium", medium), iri=file.location.iri).triples,
            *((basis, v.PREMIS + "governs", file.iri) for basis in bases),
        ]


def load_profile(path: str) -> Profile:
    """Read a profile. Raise UsageError, naming the place, for anything in it that is wrong."""
    try:
        with open(path, "rb") as file:
            document = toml.parse_toml(file.read(toml.LARGEST + 1), path)
    except OSError as error:
        raise UsageError(f"cannot read the profile {path}: {reason(error)}") from None
    try:
        lines = tuple(map(composed, document.lines))
        document = replace(document, values=composed(document.values), lines=lines)
    except RecursionError:
        raise UsageError(f"{path} is nested too deeply") from None
    sections = dict.fromkeys(("agents", "rights", "environments"), named_tables)
    top = document.read(
        {"name": toml.text, "implementer": toml.text, "rule": toml.each(toml.table), **sections}
    )
    if not top.keys() & {"rule", "implementer"}:
        raise document.error("", "it has no [[rule]]; `rule = []` withdraws all that it said")
    agents = {key: read_agent(table) for key, table in top.get("agents", {}).items()}
    agent = one_of({key: each.node for key, each in agents.items()}, "one of the [agents]")
    rights = {key: read_rights(table, agent) for key, table in top.get("rights", {}).items()}
    environments = read_environments(top.get("environments", {}), agent)
    chosen = one_of({key: each.agent for key, each in agents.items()}, "one of the [agents]")
    try:
        implementer = chosen(top["implementer"]) if "implementer" in top else None
    except UsageError as error:
        raise document.error("implementer", f"implementer: {error}") from None
    rules = tuple(read_rule(table, rights, environments) for table in top.get("rule", ()))
    return Profile(top.get("name", ""), rules, implementer)


def placeholders(path: bytes, root: bytes) -> dict[str, str]:
    folder, name = posixpath.split(readable(path))
    top = posixpath.basename(readable(root))
    return {
        "name": name,
        "stem": posixpath.splitext(name)[0],
        "path": readable(path),
        "folder": folder or ".",
        "folder-name": posixpath.basename(folder) or top,
        "uuid": "",
    }


def _identifiers(rule: Rule, names: Mapping[str, str]) -> Iterator[Pair]:
    for kind, template in rule.identifiers:
        value = plain(filled(template, names))
        yield v.IDENTIFIER, value
        if kind:
            kinds = (v.TYPE, v.PREMIS + "Identifier"), (v.TYPE, identifier_class(kind))
            yield v.PREMIS + "identifier", node(*kinds, (v.VALUE, value))


def _representation(group: Group, names: Mapping[str, str], file: str) -> Node:
    """Describe a group. Those with the same title and identifier represent the same entity."""
    title, identifier = filled(group.title, names), filled(group.identifier, names)
    title = names["folder-name"] if title == "." else title
    entity = node(
        (v.TYPE, v.PREMIS + "IntellectualEntity"),
        (v.DCT + "title", plain(title)),
        (v.IDENTIFIER, plain(identifier) if identifier else None),
    )
    label = filled(group.representation, names)
    members = {Per.FILE: names["uuid"], Per.FOLDER: names["folder"], Per.RULE: ""}[group.per]
    return node(
        (v.TYPE, v.PREMIS + "Representation"),
        (v.LABEL, plain(label) if label else None),
        (v.RELATIONSHIP + "rep", entity),
        (v.RELATIONSHIP + "hsp", file),
        iri=named_iri("representation", entity.iri, label, members),
    )
