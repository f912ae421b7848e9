"""Record what another tool, or a person, did to files."""

import os
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from premisagent.actions import session
from premisagent.actions.amending import amend
from premisagent.actions.cases import load_case
from premisagent.actions.context import Context
from premisagent.actions.plan import Control, Plan
from premisagent.disk import paths
from premisagent.model.checking import standing_damage
from premisagent.model.errors import UsageError
from premisagent.model.record import Agent, File, new_iri
from premisagent.model.settings import Options
from premisagent.model.states import PROBLEMS, State, Summary
from premisagent.model.text import note
from premisagent.model.times import instant
from premisagent.rdf import triples
from premisagent.rdf import vocabulary as v
from premisagent.rdf.index import Triple
from premisagent.rdf.statements import plain, with_triples
from premisagent.store.locating import PathLike

# Deaccession, deletion, quarantine, transfer and unquarantine.
_CUSTODY = {v.EVENT_TYPE + code for code in ("dea", "del", "qua", "tra", "unq")}
_OBSTACLES = {
    State.CHANGED: "changed; if that was meant, `premisagent accept` it and run this again",
    State.CORRUPT: "corrupt; `premisagent repair` restores it",
    State.BAD_RECORD: "without a usable record; `premisagent reindex --prefer` settles it",
}


@dataclass(frozen=True, kw_only=True)
class Happening:
    type: str
    outcome: str | None = None
    """Both are IRIs."""
    notes: tuple[str, ...] = ()
    agent: Agent | None = None
    at: tuple[str, str] | None = None
    """A time or a date, and its datatype."""

    @property
    def needs_the_bytes(self) -> bool:
        """False for what is as true of a file that is damaged or gone."""
        failed_check = (self.type, self.outcome) == (v.EVENT_TYPE + "fix", v.OUTCOME + "fai")
        return not (failed_check or self.type in _CUSTODY)


@dataclass(frozen=True, kw_only=True)
class EventSummary(Summary):
    events: Mapping[str, str]
    """The new event of each file that got one."""


def record_event(
    given: Sequence[PathLike], source: PathLike | None, happening: Happening, options: Options
) -> EventSummary:
    """A file that has no record yet is described first.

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
    amended: set[str] = set()

    def add(context: Context) -> None:
        iris = _eligible(context, everything, origin, happening)
        said: dict[bytes, list[Triple]] = defaultdict(list)
        for path, event in events.items():
            if path not in iris or (origin and origin not in iris):
                continue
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
        amended.update(amend(context, said, lambda case, r: with_triples(r, said[case.path])))

    if not collection.has_state:
        collection.save()
    with session.pool_for(options) as pool:
        summary = session.perform(collection, everything, pool, Plan(), Control(), then=add)
    recorded = {name: iri for path, iri in events.items() if (name := os.fsdecode(path)) in amended}
    if len(recorded) < len(events) and not summary.exit_code:
        summary = replace(summary, errors=("the event was not recorded for every file",))
    return EventSummary(**vars(summary), events=recorded)


def _eligible(
    context: Context, files: list[bytes], origin: bytes | None, happening: Happening
) -> dict[bytes, str]:
    """Return the IRIs of the files that the event can truly be said of, and warn of the others."""
    states = {f.path: f.state for f in context.tally.findings if f.state in PROBLEMS}
    iris = {}
    for path in files:
        name = os.fsdecode(path)
        file, state = _standing(context, path, states.get(name))
        if file and path == origin and state is State.MISSING:
            # A source is often removed once it is migrated; its last known state counts.
            state = standing_damage(file).state
        if file and (state is State.OK or (path != origin and not happening.needs_the_bytes)):
            iris[path] = file.iri
        elif file and file.forgotten and path != origin:
            raise UsageError(f"{name} was forgotten; it can only get an event such as a deletion")
        else:
            what = f"nothing is recorded, as the source {name} is" if path == origin else ""
            what = what or f"the event is not recorded for {name}, which is"
            context.tally.warnings[f"{what} {_OBSTACLES.get(state, state)}"] = None
    return iris


def _standing(context: Context, path: bytes, found: State | None) -> tuple[File | None, State]:
    """Return the recorded file if its record can be added to, and its state."""
    try:
        case = load_case(context.collection, context.catalog, path)
        is_there = paths.look(context.collection.root, path) is not None
    except OSError:
        return None, State.UNREADABLE
    if case.fault:
        return None, State.BAD_RECORD
    if case.record is None:
        if found:
            return None, found
        where = os.fsdecode(paths.absolute(context.collection.root, path))
        raise UsageError(f"{where} has no record, and is not a file that can be given one")
    file = case.record.file
    if file.forgotten:
        return (None, found) if found else (file, State.MISSING)
    # On storage that is offline, a file is absent without being found missing.
    return (file, found or State.OK) if found or is_there else (None, State.UNREADABLE)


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
