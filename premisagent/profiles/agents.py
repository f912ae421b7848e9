"""Read a profile's [agents] and [environments] tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError
from premisagent.model.record import Agent, AgentKind
from premisagent.profiles.values import Node, absolute_iri, node, one_of, text_literal
from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import plain
from premisagent.rdf.sidecar import triples

AGENT_KINDS = {
    "person": AgentKind.PERSON,
    "organization": AgentKind.ORGANIZATION,
    "organisation": AgentKind.ORGANIZATION,
    "software": AgentKind.SOFTWARE,
    "hardware": AgentKind.HARDWARE,
}
_ENVIRONMENT_LINKS = {
    "runs-on": v.RELATIONSHIP + "idp",
    "requires": v.RELATIONSHIP + "req",
    "emulated-by": v.RELATIONSHIP + "iem",
}
_DEEPEST_STACK = 20


@dataclass(frozen=True, slots=True)
class ProfileAgent:
    agent: Agent
    node: Node


def read_agent(table: toml.Table) -> ProfileAgent:
    readers = dict.fromkeys(("name", "version", "note", "identifier"), toml.text)
    values = table.read({"type": one_of(AGENT_KINDS), **readers}, "type", "name")
    kind, version = values["type"], values.get("version", "")
    if version and not kind.is_tool:
        raise table.error("version", "only software and hardware have a version")
    agent = Agent.named(kind, values["name"], version, values.get("note", ""))
    identifier = values.get("identifier")
    more = [(agent.iri, v.IDENTIFIER, plain(identifier))] if identifier else []
    return ProfileAgent(agent, Node(agent.iri, (*triples.of_agent(agent), *more)))


def read_environments(tables: Mapping[str, toml.Table], agent: toml.Reader) -> dict[str, Node]:
    done: dict[str, Node] = {}
    key_of = one_of({key: key for key in tables}, "one of the [environments]")

    def environment(key: str, above: tuple[str, ...]) -> Node:
        if key in above or len(above) > _DEEPEST_STACK:
            raise UsageError(f"{key} depends on itself, or on over {_DEEPEST_STACK} layers")
        if key not in done:
            below = toml.each(lambda value: environment(key_of(value), (*above, key)))
            done[key] = _environment(tables[key], agent, below)
        return done[key]

    return {key: environment(key, ()) for key in tables}


def _environment(table: toml.Table, agent: toml.Reader, below: toml.Reader) -> Node:
    readers: dict[str, Any] = {
        "type": toml.parsed(loc_vocabularies.ENVIRONMENT_TYPES.choose),
        "made-by": agent,
        "registry": toml.each(absolute_iri),
        **dict.fromkeys(("name", "version", "note"), text_literal),
        **dict.fromkeys(_ENVIRONMENT_LINKS, below),
    }
    values = table.read(readers, "type", "name")
    return node(
        (v.TYPE, v.PREMIS + "IntellectualEntity"),
        (v.TYPE, values["type"]),
        (v.LABEL, values["name"]),
        (v.VERSION, values.get("version")),
        (v.NOTE, values.get("note")),
        (v.CREATOR, values.get("made-by")),
        *((v.CLOSE_MATCH, each) for each in values.get("registry", ())),
        *((link, each) for key, link in _ENVIRONMENT_LINKS.items() for each in values.get(key, ())),
    )
