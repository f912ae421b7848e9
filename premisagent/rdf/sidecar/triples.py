"""The triples that state a record, under the published names."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from premisagent.model.record import (
    Agent,
    AgentKind,
    Event,
    EventType,
    File,
    Fixity,
    Format,
    Record,
)
from premisagent.model.traits import NO_TRAITS
from premisagent.rdf import vocabulary as v
from premisagent.rdf.puid_to_iri import iri_of_puid
from premisagent.rdf.sidecar import traits
from premisagent.rdf.triple_index import STRING, Triple, class_triples, property_triples

LOCAL_GUESS = "a guess, from the extension or because it is text"
"""Says of a format without a link to PRONOM what skos:closeMatch says of one with."""
_COUNT = v.XSD + "nonNegativeInteger"
_TIME = v.XSD + "dateTime"


def body(record: Record) -> list[Triple]:
    """Return all but the foreign statements and the location's node."""
    triples = [triple for group in description(record) for triple in group]
    for event in record.file.events_of(EventType.FIXITY_CHECK):
        triples += check(event, record.file.iri)
        triples += (triple for node in needed_by(event) for triple in node)
    return triples


def check(event: Event, file: str) -> list[Triple]:
    return [(file, v.USED_BY, event.iri), *_event(event, file)]


def needed_by(event: Event) -> list[tuple[Triple, ...]]:
    """Return the nodes that a check uses and may share with other events."""
    agents = filter(None, (event.program, event.authorizer, event.implementer))
    return [*map(of_agent, agents), *map(_declaration, _terms_of(event))]


def description(record: Record) -> Iterator[Sequence[Triple]]:
    """Yield the body without the checks of the file now on disk, grouped by subject.

    What many records have in common comes in tuples, and the rest in lists.
    """
    formats: set[Format] = set()
    agents: dict[Agent | None, None] = {}
    terms: set[str] = set()
    files = [file for version in record.files for file in version.with_members()]
    containers = {member.iri: file for file in files for member in file.members}
    for file in files:
        events = [
            event
            for event in file.events
            if event.type is not EventType.FIXITY_CHECK or file is not record.file
        ]
        yield _object(file, events, record, containers.get(file.iri))
        for each in (*file.formats, *(Format.named(track.codec) for track in file.traits.tracks)):
            if each not in formats:
                formats.add(each)
                yield _format(each)
        yield [triple for event in events for triple in _event(event, file.iri)]
        terms.update(v.ALGORITHM_CLASSES[fixity.algorithm] for fixity in file.fixities)
        if file.first_modified:
            terms.add(v.FIRST_MODIFIED)
        agents.update((fixity.creator, None) for fixity in file.fixities)
        for event in events:
            terms.update(_terms_of(event))
            agents.update(dict.fromkeys((event.program, event.authorizer, event.implementer)))
    yield from map(of_agent, filter(None, agents))
    yield from map(_declaration, sorted(terms))
    if stated := [file.traits for file in files if file.traits is not NO_TRAITS]:
        yield tuple(traits.declarations(stated))


def _object(
    file: File, events: list[Event], record: Record, container: File | None
) -> list[Triple]:
    triples = list(_file(file, events, record))
    if container:
        triples.append((file.iri, v.MEMBER_LINKS[file.is_compressed][1], container.iri))
    for fixity in file.fixities:
        triples += _fixity(fixity, file)
    if file.traits is not NO_TRAITS:
        triples += traits.node_triples(file.iri, file.traits)
    return triples


def location(record: Record) -> list[Triple]:
    place = record.file.location
    if place is None:
        return []
    triples: list[Triple] = [
        (place.iri, v.TYPE, v.STORAGE_LOCATION),
        (place.iri, v.VALUE, (place.path, STRING)),
    ]
    if place.uri:
        triples.append((place.iri, v.IDENTIFIER, (place.uri, STRING)))
    return triples


def _file(file: File, events: list[Event], record: Record) -> Iterator[Triple]:
    node = file.iri
    yield node, v.TYPE, v.FILE
    if file.original_name:
        yield node, v.ORIGINAL_NAME, (file.original_name, STRING)
    if file.size is not None:
        yield node, v.SIZE, (str(file.size), _COUNT)
    yield node, v.COMPOSITION_LEVEL, (str(file.composition_level), _COUNT)
    for term, text in (
        (v.MIME_TYPE, file.mime),
        (v.MODIFIED, file.modified),
        (v.FIRST_MODIFIED, file.first_modified),
    ):
        if text:
            yield node, term, (text, STRING)
    yield from traits.file_triples(node, file.traits)
    for member in file.members:
        yield node, v.MEMBER_LINKS[member.is_compressed][0], member.iri
    for fixity in file.fixities:
        yield node, v.FIXITY, fixity.iri
    for each in file.formats:
        yield node, v.FORMAT, each.iri
    if file.location:
        yield node, v.STORED_AT, file.location.iri
    for event in events:
        yield node, v.USED_BY, event.iri
    if record.earlier:
        yield from _version_links(file, record)


def _version_links(file: File, record: Record) -> Iterator[Triple]:
    if file.supersedes:
        yield file.iri, v.SUPERSEDES, file.supersedes
    for other in record.files:
        if other.supersedes == file.iri:
            yield file.iri, v.SUPERSEDED_BY, other.iri
        if other.iri == file.supersedes:
            for event in other.events:
                if file.iri in event.generated:
                    yield file.iri, v.GENERATED_BY, event.iri


def _fixity(fixity: Fixity, file: File) -> Iterator[Triple]:
    node = fixity.iri
    yield node, v.TYPE, v.FIXITY_CLASS
    yield node, v.TYPE, v.ALGORITHM_CLASSES[fixity.algorithm]
    yield node, v.VALUE, (fixity.value, STRING)
    if fixity.creator:
        yield node, v.CREATOR, fixity.creator.iri
    if fixity.source:
        yield node, v.SOURCE, (fixity.source, STRING)
    for event in file.events:
        if node in event.generated:
            yield node, v.GENERATED_BY, event.iri


@lru_cache(maxsize=4096)
def _format(given: Format) -> tuple[Triple, ...]:
    node = given.iri
    triples: list[Triple] = [(node, v.TYPE, v.FILE_FORMAT), (node, v.LABEL, (given.label, STRING))]
    if given.version:
        triples.append((node, v.VERSION, (given.version, STRING)))
    if given.puid:
        link = v.CLOSE_MATCH if given.guessed else v.EXACT_MATCH
        triples.append((node, link, iri_of_puid(given.puid)))
    elif given.local_id:
        triples.append((node, v.IDENTIFIER, (given.local_id, STRING)))
        if given.guessed:
            triples.append((node, v.NOTE, (LOCAL_GUESS, STRING)))
    triples += [(node, v.CLOSE_MATCH, link) for link in given.links]
    return tuple(triples)


def _event(event: Event, file: str) -> Iterator[Triple]:
    node = event.iri
    yield node, v.TYPE, v.EVENT
    yield node, v.TYPE, v.EVENT_TYPE + event.type
    yield node, v.STARTED, (event.started, _TIME)
    yield node, v.ENDED, (event.ended, _TIME)
    if event.clock_resets:
        yield node, v.CLOCK_RESETS, (str(event.clock_resets), _COUNT)
    if event.count > 1:
        yield node, v.CHECK_COUNT, (str(event.count), _COUNT)
        yield node, v.FIRST_CHECKED, (event.first, _TIME)
    if event.detail:
        yield node, v.NOTE, (event.detail, STRING)
    yield node, v.HAS_OUTCOME, v.OUTCOME + event.outcome
    for text in event.notes:
        yield node, v.OUTCOME_NOTE, (text, STRING)
    yield node, v.USED, file
    for made in event.generated:
        yield node, v.GENERATED, made
    yield node, v.EXECUTING_PROGRAM, event.program.iri
    if event.authorizer:
        yield node, v.AUTHORIZER, event.authorizer.iri
    if event.implementer:
        yield node, v.IMPLEMENTER, event.implementer.iri


@lru_cache(maxsize=256)
def of_agent(agent: Agent) -> tuple[Triple, ...]:
    node = agent.iri
    triples: list[Triple] = [(node, v.TYPE, v.PREMIS + agent.kind)]
    if agent.kind is AgentKind.SOFTWARE:
        triples.append((node, v.TYPE, v.PROV + agent.kind))
    triples.append((node, v.LABEL if agent.kind.is_tool else v.NAME, (agent.name, STRING)))
    if agent.version:
        triples.append((node, v.VERSION, (agent.version, STRING)))
    if agent.note:
        triples.append((node, v.NOTE, (agent.note, STRING)))
    return tuple(triples)


def _terms_of(event: Event) -> tuple[str, ...]:
    """Return the terms that have to be declared for an event."""
    counts = (v.CHECK_COUNT, v.FIRST_CHECKED) if event.count > 1 else ()
    resets = (v.CLOCK_RESETS,) if event.clock_resets else ()
    return (*counts, *resets, v.OUTCOME + event.outcome)


@lru_cache(maxsize=64)
def _declaration(term: str) -> tuple[Triple, ...]:
    """Return what each sidecar that uses a local term or an outcome has to say of it."""
    if term.startswith(v.OUTCOME):
        return ((term, v.TYPE, v.OUTCOME_STATUS),)
    if term in v.LOCAL_FIXITY_CLASSES:
        return class_triples(term, v.FIXITY_CLASS, v.LOCAL_FIXITY_CLASSES[term])
    return property_triples(term, v.LOCAL_PROPERTIES[term]) if term in v.LOCAL_PROPERTIES else ()
