"""Record what another tool, or a person, did to files."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass

from premisagent.actions import session
from premisagent.actions.amending import amend
from premisagent.actions.cases import load_case
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.disk import paths
from premisagent.model.errors import BadRecordError, PremisAgentError, UsageError
from premisagent.model.record import Agent, new_iri
from premisagent.model.settings import Options
from premisagent.model.text import note
from premisagent.model.times import instant
from premisagent.rdf import triples
from premisagent.rdf import vocabulary as v
from premisagent.rdf.index import Triple
from premisagent.rdf.statements import plain, with_triples
from premisagent.store.locating import PathLike


@dataclass(frozen=True, kw_only=True)
class Happening:
    type: str
    outcome: str | None = None
    """Both are IRIs."""
    notes: tuple[str, ...] = ()
    agent: Agent | None = None
    at: tuple[str, str] | None = None
    """A time or a date, and its datatype."""


def record_event(
    given: Sequence[PathLike], source: PathLike | None, happening: Happening, options: Options
) -> dict[str, str]:
    """Return each file's new event. A file that has no record yet is described first.

    No lock is taken on the command, since scripts call it for many files at once.
    """
    named = [*given, *([source] if source else [])]
    if folder := next(filter(os.path.isdir, named), None):
        raise UsageError(f"{os.fsdecode(folder)} is a folder; name the files")
    collection, scopes = session.recorded(named, options)
    origin = scopes.pop() if source else None
    if origin in scopes:
        raise UsageError("a file cannot be its own --source")
    events = {path: new_iri() for path in scopes}
    everything = [*events, *([origin] if origin else [])]

    def add(context: Context) -> None:
        iris = {path: _iri(context, path) for path in everything}
        said: dict[bytes, list[Triple]] = {path: [] for path in everything}
        for path, event in events.items():
            about = _triples(happening, event, collection.settings.implementer)
            if origin is None:
                said[path] += [*about, (event, v.USED, iris[path]), (iris[path], v.USED_BY, event)]
                continue
            about += [
                (event, v.OBJECT_ROLE + "sou", iris[origin]),
                (event, v.OBJECT_ROLE + "out", iris[path]),
            ]
            said[path] += [*about, (iris[path], v.GENERATED_BY, event)]
            said[path].append((iris[path], v.RELATIONSHIP + "hss", iris[origin]))
            said[origin] += [*about, (iris[origin], v.USED_BY, event)]
            said[origin].append((iris[origin], v.RELATIONSHIP + "iso", iris[path]))
        amend(context, everything, lambda case, record: with_triples(record, said[case.path]))

    if not collection.has_state:
        collection.save()
    with session.pool_for(options) as pool:
        summary = session.perform(collection, everything, pool, Plan(), Control(), then=add)
    if summary.errors:
        raise PremisAgentError(summary.errors[0])
    return {os.fsdecode(path): event for path, event in events.items()}


def _iri(context: Context, path: bytes) -> str:
    case = load_case(context.collection, context.catalog, path)
    if case.fault:
        raise BadRecordError(f"{case.complaint}; `premisagent reindex --prefer` settles it")
    if case.current is None:
        where = os.fsdecode(paths.absolute(context.collection.root, path))
        raise UsageError(f"{where} has no record, and is not a file that can be given one")
    return case.current.file.iri


def _triples(happening: Happening, event: str, implementer: Agent | None) -> list[Triple]:
    text, kind = happening.at or (instant(time.time_ns()), v.XSD + "dateTime")
    said: list[Triple] = [
        (event, v.TYPE, v.EVENT),
        (event, v.TYPE, happening.type),
        (event, v.ENDED if kind.endswith("Time") else v.DCT + "date", (text, kind)),
    ]
    if happening.outcome:
        said.append((event, v.HAS_OUTCOME, happening.outcome))
    about = v.OUTCOME_NOTE if happening.outcome else v.NOTE
    said += [(event, about, plain(note(each))) for each in happening.notes]
    if agent := happening.agent:
        said.append(
            (event, v.EXECUTING_PROGRAM if agent.kind.is_tool else v.IMPLEMENTER, agent.iri)
        )
    if implementer:
        said.append((event, v.IMPLEMENTER, implementer.iri))
    for each in filter(None, (agent, implementer)):
        said += triples.of_agent(each)
    if happening.outcome:
        said.append((happening.outcome, v.TYPE, v.PREMIS + "OutcomeStatus"))
    return said
