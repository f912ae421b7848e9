"""Recognise the entities of a record among a document's triples."""

from dataclasses import replace

from premisagent.model.algorithms import is_digest
from premisagent.model.errors import BadRecordError
from premisagent.model.format_plan import REGISTRY_PREFIXES
from premisagent.model.inspection_events import is_inspection
from premisagent.model.record import (
    PREMISAGENT,
    Agent,
    AgentKind,
    Event,
    EventType,
    File,
    Fixity,
    Format,
    Location,
    Outcome,
    Record,
)
from premisagent.rdf import vocabulary as v
from premisagent.rdf.puid_to_iri import puid_in
from premisagent.rdf.sidecar.traits import read_traits
from premisagent.rdf.sidecar.triples import LOCAL_GUESS
from premisagent.rdf.triple_index import Index

_DEEPEST = 16
_ALGORITHMS = {iri: algorithm for algorithm, iri in v.ALGORITHM_CLASSES.items()}
_EVENT_TYPES = {v.EVENT_TYPE + kind: kind for kind in EventType}
_BY_ENGINES = (EventType.FORMAT_IDENTIFICATION, EventType.METADATA_EXTRACTION)
_OUTCOMES = {v.OUTCOME + outcome: outcome for outcome in Outcome}
_AGENT_KINDS = {v.PREMIS + kind: kind for kind in AgentKind}


class Entities(Index):
    """Finds a record's entities. A node that is not as the product writes it stays foreign."""

    def record(self) -> Record:
        node, location = self._current()
        file = self._file(node, location)
        if not file.fixities:
            raise BadRecordError("it holds no digest")
        with_history = (each for each in self.instances(v.FILE) if self.links(each, v.USED_BY))
        others = (self._file(other, None) for other in with_history if other != node)
        endings = (EventType.MODIFICATION, EventType.DEACCESSION)
        earlier = (each for each in others if any(e.type in endings for e in each.events))
        return Record(file, tuple(earlier))

    def _current(self) -> tuple[str, Location]:
        places = [
            (node, at) for node in self.instances(v.FILE) for at in self.links(node, v.STORED_AT)
        ]
        located = [
            (node, Location(at, self.text(at, v.VALUE), uri))
            for node, at in places
            for uri in self.texts(at, v.IDENTIFIER)
        ]
        on_disk = [(node, place) for node, place in located if place.uri.startswith("file:")]
        if len({node for node, _ in on_disk}) > 1:
            raise BadRecordError("it gives a file: location to more than one premis:File")
        if on_disk:
            return on_disk[0]
        in_bucket = [(node, place) for node, place in located if place.uri.startswith("s3://")]
        for node, at in places:
            if any(at == location.iri for _, location in in_bucket):
                continue
            events = self.links(node, v.USED_BY)
            is_gone = any(self.is_a(each, v.EVENT_TYPE + EventType.DEACCESSION) for each in events)
            if is_gone and self.text(at, v.VALUE):
                return node, Location(at, self.text(at, v.VALUE), "")
        # Someone may have added where another copy is. The record's own location is written last.
        for at in reversed(self.instances(v.STORAGE_LOCATION)):
            for node, location in in_bucket:
                if location.iri == at:
                    return node, location
        raise BadRecordError("it is cut short or is no record: no premis:File has a location")

    def _file(self, node: str, location: Location | None, depth: int = 0) -> File:
        events = filter(None, (self._event(each, node) for each in self.links(node, v.USED_BY)))
        superseded = (each for each in self.links(node, v.SUPERSEDES) if self.is_a(each, v.FILE))
        return File(
            iri=node,
            original_name=self.text(node, v.ORIGINAL_NAME),
            fixities=tuple(filter(None, map(self._fixity, self.links(node, v.FIXITY)))),
            size=self._number(node, v.SIZE),
            modified=self.text(node, v.MODIFIED) or None,
            first_modified=self.text(node, v.FIRST_MODIFIED) or None,
            mime=self.text(node, v.MIME_TYPE),
            formats=tuple(filter(None, map(self._format, self.links(node, v.FORMAT)))),
            location=location,
            events=tuple(sorted(events, key=lambda event: event.order)),
            supersedes=next(superseded, None),
            traits=read_traits(self, node),
            members=self._members(node, depth) if depth < _DEEPEST else (),
        )

    def _members(self, node: str, depth: int) -> tuple[File, ...]:
        # A member has one container and no history, which also rules out rings.
        return tuple(
            replace(self._file(member, None, depth + 1), is_compressed=is_compressed)
            for is_compressed, (down, up) in v.MEMBER_LINKS.items()
            for member in self.links(node, down)
            if self.links(member, up) == [node]
            and self.links(member, v.FIXITY)
            and self.is_a(member, v.FILE)
            and not self.links(member, v.USED_BY)
        )

    def _fixity(self, node: str) -> Fixity | None:
        kinds = [_ALGORITHMS[each] for each in self.links(node, v.TYPE) if each in _ALGORITHMS]
        if not kinds:
            return None
        values = self.texts(node, v.VALUE)
        if len(values) != 1 or not is_digest(kinds[0], values[0]):
            raise BadRecordError(f"its {kinds[0]} digest is not a single well-formed value")
        creator = self._agent(node, v.CREATOR)
        return Fixity(node, kinds[0], values[0], creator, self.text(node, v.SOURCE))

    def _format(self, node: str) -> Format | None:
        label = self.text(node, v.LABEL)
        if not label:
            return None
        version = self.text(node, v.VERSION)
        for link in (v.EXACT_MATCH, v.CLOSE_MATCH):
            for target in self.links(node, link):
                if puid := puid_in(target):
                    others = self.links(node, v.CLOSE_MATCH)
                    links = sorted(each for each in others if each.startswith(REGISTRY_PREFIXES))
                    return Format(node, label, version, puid, link == v.CLOSE_MATCH, tuple(links))
        local_id = self.text(node, v.IDENTIFIER)
        guessed = bool(local_id) and LOCAL_GUESS in self.texts(node, v.NOTE)
        return Format(node, label, version, "", guessed, (), local_id)

    def _event(self, node: str, file: str) -> Event | None:
        kinds = [_EVENT_TYPES[each] for each in self.links(node, v.TYPE) if each in _EVENT_TYPES]
        outcomes = [_OUTCOMES[o] for o in self.links(node, v.HAS_OUTCOME) if o in _OUTCOMES]
        started, ended = self.text(node, v.STARTED), self.text(node, v.ENDED)
        program = self._agent(node, v.EXECUTING_PROGRAM)
        if not (kinds and outcomes and started and ended and program):
            return None
        # Another tool's fixity check is history too, but it must not settle a file's state.
        ours = program.name == PREMISAGENT.name or kinds[0] in _BY_ENGINES
        if kinds[0] in (EventType.VALIDATION, EventType.VIRUS_CHECK):
            ours = is_inspection(kinds[0], self.text(node, v.NOTE))
        if not ours or file not in self.links(node, v.USED):
            return None
        first = self.text(node, v.FIRST_CHECKED)
        return Event(
            iri=node,
            type=kinds[0],
            started=started,
            ended=ended,
            outcome=outcomes[0],
            notes=tuple(self.texts(node, v.OUTCOME_NOTE)),
            detail=self.text(node, v.NOTE),
            program=program,
            authorizer=self._agent(node, v.AUTHORIZER),
            implementer=self._agent(node, v.IMPLEMENTER),
            generated=tuple(sorted(self.links(node, v.GENERATED))),
            count=(self._number(node, v.CHECK_COUNT) or 1) if first else 1,
            first=first,
            clock_resets=self._number(node, v.CLOCK_RESETS) or 0,
        )

    def _agent(self, subject: str, role: str) -> Agent | None:
        for node in self.links(subject, role):
            for kind in filter(None, map(_AGENT_KINDS.get, self.links(node, v.TYPE))):
                if name := self.text(node, v.LABEL if kind.is_tool else v.NAME):
                    version, note = self.text(node, v.VERSION), self.text(node, v.NOTE)
                    return Agent(node, kind, name, version, note)
        return None

    def _number(self, node: str, predicate: str) -> int | None:
        text = self.text(node, predicate)
        return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None
