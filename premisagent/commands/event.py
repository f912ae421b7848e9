"""Record what another tool, or a person, did to files."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from premisagent.commands.logged_run import perform
from premisagent.commands.open_collection import ensure_state, pool_for, recorded
from premisagent.model import paths
from premisagent.model.corrupt_or_changed import standing_damage
from premisagent.model.errors import UsageError
from premisagent.model.facts import Kind
from premisagent.model.problems.causes import failed
from premisagent.model.record import Agent, File, new_iri
from premisagent.model.settings import Options
from premisagent.model.states import PROBLEMS, State, Summary
from premisagent.model.text import note
from premisagent.model.times import instant
from premisagent.pipeline.amend import amend
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.run import Run
from premisagent.pipeline.steps import Steps
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import plain, with_triples
from premisagent.rdf.sidecar import triples
from premisagent.rdf.triple_index import Triple
from premisagent.store.locate.find_collection import PathLike
from premisagent.store.records.lookup import look_up

# Deaccession, deletion, quarantine, transfer and unquarantine.
_CUSTODY = {v.EVENT_TYPE + code for code in ("dea", "del", "qua", "tra", "unq")}


@dataclass(frozen=True, kw_only=True)
class OutsideEvent:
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
    given: Sequence[PathLike],
    source: PathLike | None,
    outside: OutsideEvent,
    options: Options,
    control: Control | None = None,
) -> EventSummary:
    """Record an event for each file, or those below a folder. New files are described first.

    No lock is taken on the command, since scripts call it for many files at once.
    """
    if source and os.path.isdir(source):
        raise UsageError(f"--source {os.fsdecode(source)} is a folder; name a file")
    collection, scopes = recorded([*given, *([source] if source else [])], options)
    origin = scopes.pop() if source else None
    if origin in scopes:
        raise UsageError("a file cannot be its own --source")
    origins = [origin] if origin else []
    events: dict[bytes, str] = {}
    amended: set[str] = set()

    def work(run: Run) -> None:
        run.look_at([*scopes, *origins], Steps())
        if run.stopped():
            return
        files = (path for scope in scopes for path in _files_at(run, scope) if path != origin)
        events.update((path, new_iri()) for path in files)
        needs_the_bytes = outside.needs_the_bytes
        iris = eligible_files(run, [*events, *origins], origin, needs_the_bytes=needs_the_bytes)
        done = [path for path in events if path in iris and (not origin or origin in iris)]
        at = outside.at or (instant(time.time_ns()), v.XSD + "dateTime")

        def statements(path: bytes) -> Iterator[Triple]:
            for each in done if path == origin else [path]:
                event, file = events[each], iris[each]
                yield from _triples(outside, at, event, collection.settings.implementer)
                if origin is None:
                    yield from ((event, v.USED, file), (file, v.USED_BY, event))
                    continue
                yield event, v.OBJECT_ROLE + "sou", iris[origin]
                yield event, v.OBJECT_ROLE + "out", file
                if path == origin:
                    yield iris[origin], v.USED_BY, event
                    yield iris[origin], v.RELATIONSHIP + "iso", file
                else:
                    yield file, v.GENERATED_BY, event
                    yield file, v.RELATIONSHIP + "hss", iris[origin]

        touched = [*done, *origins] if done else []
        amended.update(amend(run, touched, lambda path, old: with_triples(old, statements(path))))

    ensure_state(collection)
    with pool_for(options) as pool:
        summary = perform(collection, pool, control or Control(), work)
    done = {name: iri for path, iri in events.items() if (name := os.fsdecode(path)) in amended}
    if len(done) < len(events) and not summary.exit_code:
        summary = summary.with_errors(failed("the event was not recorded for every file"))
    if not (events or summary.exit_code):
        raise UsageError(f"{os.fsdecode(given[0])} has no file that the event could be said of")
    summary = replace(summary, scopes=tuple(map(os.fsdecode, scopes)))
    return EventSummary(**vars(summary), events=done)


def _files_at(run: Run, scope: bytes) -> Iterator[bytes]:
    """Yield a file, or the files below a folder that are neither forgotten nor excluded."""
    there = run.collection.storage.stat(scope)
    if there.kind is Kind.FOLDER if there else run.catalog.has_folder(scope):
        yield from (e.path for e in run.catalog.paged(scope) if not (e.forgotten or e.excluded))
    else:
        yield scope


def eligible_files(
    run: Run, files: list[bytes], origin: bytes | None = None, *, needs_the_bytes: bool = True
) -> dict[bytes, str]:
    """Return the IRIs of the files that the event can truly be said of, and warn of the others."""
    states = {f.path: f.state for f in run.tally.findings if f.state in PROBLEMS}
    iris = {}
    for path in files:
        name = os.fsdecode(path)
        file, state = _file_and_state(run, path, states.get(name))
        if file and path == origin and state is State.MISSING:
            # A source is often removed once it is migrated; its last known state counts.
            state = standing_damage(file).state
        if file and (state is State.OK or (path != origin and not needs_the_bytes)):
            iris[path] = file.iri
        elif file and file.forgotten and path != origin:
            raise UsageError(f"{name} was forgotten; it can only get an event such as a deletion")
        elif path == origin:
            run.tally.warnings[f"nothing is recorded, as the source {name} is {state}"] = None
        else:
            run.tally.warnings[f"the event is not recorded for {name}, which is {state}"] = None
    return iris


def _file_and_state(run: Run, path: bytes, found: State | None) -> tuple[File | None, State]:
    """Return the recorded file if its record can be added to, and its state."""
    try:
        lookup = look_up(run.collection, run.catalog, path)
        is_there = run.collection.storage.stat(path) is not None
    except OSError:
        return None, State.UNREADABLE
    if lookup.fault:
        return None, State.BAD_RECORD
    if lookup.record is None:
        if found:
            return None, found
        where = os.fsdecode(paths.absolute(run.collection.root, path))
        raise UsageError(f"{where} has no record, and is not a file that can be given one")
    file = lookup.record.file
    if file.forgotten:
        return (None, found) if found else (file, State.MISSING)
    # On storage that is offline, a file is absent without being found missing.
    return (file, found or State.OK) if found or is_there else (None, State.UNREADABLE)


def _triples(
    outside: OutsideEvent, at: tuple[str, str], event: str, implementer: Agent | None
) -> list[Triple]:
    text, kind = at
    said: list[Triple] = [
        (event, v.TYPE, v.EVENT),
        (event, v.TYPE, outside.type),
        (event, v.ENDED if kind.endswith("Time") else v.DCT + "date", (text, kind)),
    ]
    if outside.outcome:
        said.append((event, v.HAS_OUTCOME, outside.outcome))
    about = v.OUTCOME_NOTE if outside.outcome else v.NOTE
    said += [(event, about, plain(note(each))) for each in outside.notes]
    if agent := outside.agent:
        role = v.EXECUTING_PROGRAM if agent.kind.is_tool else v.IMPLEMENTER
        said.append((event, role, agent.iri))
    if implementer:
        said.append((event, v.IMPLEMENTER, implementer.iri))
    for each in filter(None, (agent, implementer)):
        said += triples.of_agent(each)
    if outside.outcome:
        said.append((outside.outcome, v.TYPE, v.PREMIS + "OutcomeStatus"))
    return said
