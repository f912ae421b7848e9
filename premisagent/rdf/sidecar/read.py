"""Read a record from Turtle, in either dialect, keeping whatever else the document says."""

import codecs
import re
from dataclasses import replace

import pyoxigraph as ox

from premisagent.model.errors import BadRecordError
from premisagent.model.record import Dialect, EventType, File, Record, Statement
from premisagent.model.text import note
from premisagent.model.times import instant, nanoseconds, precise
from premisagent.rdf import vocabulary as v
from premisagent.rdf.sidecar import triples
from premisagent.rdf.sidecar.entities import Entities
from premisagent.rdf.sidecar.write import MARK
from premisagent.rdf.triple_index import Triple

# Nested triple terms are freed by recursion, which a deep enough nest would overflow.
_MOST_TRIPLE_TERMS = 1_000
_LINE_OF_TEXT = re.compile(
    rb'(?m)^\t\w+:\w+ "(?:[^"\\\r\n]|\\.)*+"(?: , "(?:[^"\\\r\n]|\\.)*+")* [;.]$'
)
_TIMES = frozenset({v.STARTED, v.ENDED, v.FIRST_CHECKED})


def from_turtle(data: bytes, base: str | None = None) -> Record:
    """Parse a sidecar whose own address is `base`, or raise BadRecordError."""
    quads = parse_quads(data, base)
    stated = [_as_triple(quad) for quad in quads]
    record = Entities(filter(None, stated)).record()
    if data.startswith(MARK):
        record = replace(record, file=_with_checks_as_written(record.file, stated))
    own = {*triples.body(record), *triples.location(record)}
    # The file's first digest tells the dialect; what people add may be in either.
    link = (record.file.iri, v.FIXITY, record.file.fixities[0].iri)
    draft = quads[stated.index(link)].predicate.value != v.FIXITY
    # Whatever writing the record would not say again is foreign, so no triple can be lost.
    foreign = dict.fromkeys(
        Statement(str(quad.subject), str(quad.predicate), _object(quad))
        for quad, triple in zip(quads, stated, strict=True)
        if triple not in own
    )
    dialect = Dialect.DRAFT if draft else Dialect.PUBLISHED
    return replace(record, foreign=tuple(foreign), dialect=dialect)


def _with_checks_as_written(file: File, stated: list[Triple | None]) -> File:
    """Some sidecars do not mark where the clock went back, but do have their checks in order."""
    checks = file.events_of(EventType.FIXITY_CHECK)
    if len(checks) < 2 or any(event.clock_resets for event in file.events):
        return file
    position = {triple[0]: n for n, triple in enumerate(stated) if triple and triple[1] == v.USED}
    written = sorted(checks, key=lambda check: position[check.iri])
    if written == checks:
        return file
    others = (event for event in file.events if event.type is not EventType.FIXITY_CHECK)
    return replace(file, events=(*others, *written))


def parse_quads(data: bytes, base: str | None) -> list[ox.Quad]:
    try:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16").encode()
        data = data.removeprefix(codecs.BOM_UTF8)
        if not data.strip():
            raise BadRecordError("it is empty")
        if _has_too_many_triple_terms(data):
            raise BadRecordError(f"it has more than {_MOST_TRIPLE_TERMS} quoted triples")
        return list(ox.parse(data, format=ox.RdfFormat.TURTLE, base_iri=base))
    except (SyntaxError, ValueError, MemoryError) as error:
        message = error.msg if isinstance(error, SyntaxError) else str(error)
        raise BadRecordError(f"it is not valid Turtle ({note(message)})") from None


def _as_triple(quad: ox.Quad) -> Triple | None:
    """Return the triple under its published name; None for kinds that the product never writes."""
    subject, value = quad.subject, quad.object
    if not isinstance(subject, ox.NamedNode):
        return None
    predicate = quad.predicate.value
    predicate = v.FROM_DRAFT.get(predicate, predicate)
    if isinstance(value, ox.NamedNode):
        return subject.value, predicate, value.value
    if isinstance(value, ox.Literal) and not value.language:
        text = _normalized_time(value.value) if predicate in _TIMES else value.value
        if predicate == v.GENERATED_AT:
            text = text.replace("+00:00", "Z")
        return subject.value, predicate, (text, value.datatype.value)
    return None


def _normalized_time(time: str) -> str:
    """Undo what saving with an RDF library does to a time, such as `.101000+00:00` for `.101Z`."""
    if len(time) == len("2000-01-01T00:00:00.000Z") and time.endswith("Z"):
        return time
    moment = nanoseconds(time)
    return time if moment is None or precise(moment) is None else instant(moment)


def _object(quad: ox.Quad) -> str:
    value = quad.object
    return f"<<( {value} )>>" if isinstance(value, ox.Triple) else str(value)


def _has_too_many_triple_terms(data: bytes) -> bool:
    if data.count(b"<<") <= _MOST_TRIPLE_TERMS:
        return False
    # In a name, such as that of an archive's member, those characters are just text.
    rest = _LINE_OF_TEXT.sub(b"", data)
    if b'"""' in rest or b"'''" in rest:  # such a line could be the end of a long string
        return True
    return rest.count(b"<<") > _MOST_TRIPLE_TERMS
