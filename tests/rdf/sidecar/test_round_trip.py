"""Records survive being written and read, and so does whatever else a sidecar says."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdflib import Graph, Literal
from rdflib.compare import isomorphic

from premisagent.model.algorithms import Algorithm
from premisagent.model.errors import BadRecordError
from premisagent.model.record import (
    Dialect,
    Event,
    EventType,
    File,
    Fixity,
    Format,
    Location,
    Outcome,
    Record,
    new_iri,
)
from premisagent.rdf.sidecar.read import from_turtle
from premisagent.rdf.sidecar.write import to_turtle
from tests.support.files import shared

NOW = "2026-01-02T03:04:05.600Z"


def record(text="a.txt", path=b"/srv/a.txt", dialect=Dialect.PUBLISHED):
    fixity = Fixity(new_iri(), Algorithm.SHA3_256, "ab" * 32, source=text)
    event = Event(new_iri(), EventType.FIXITY_CHECK, NOW, NOW, Outcome.FAIL, (text,), text)
    formats, location = (Format.named(text, text, "fmt/1"),), Location.at("host", path)
    file = File(new_iri(), text, (fixity,), 3, formats=formats, location=location, events=(event,))
    return Record(file, dialect=dialect)


def graph(turtle):
    return Graph().parse(data=turtle, format="turtle")


@given(st.text(min_size=1), st.binary(min_size=1), st.sampled_from(Dialect))
def test_any_text_stays_text_for_both_parsers(text, name, dialect):
    written = record(text, b"/" + name, dialect)
    turtle = to_turtle(written)
    assert from_turtle(turtle) == written
    assert from_turtle(turtle).file.location.exact_path == b"/" + name
    assert Literal(text) in set(graph(turtle).objects())


def test_foreign_triples_of_every_kind_survive():
    ours = record()
    added = f"""
        <{ours.file.iri}> dct:title "Titel"@de ; dct:subject [ rdfs:label "blank" ], (1 2.5 true) ;
            premis:hasNote "draft name" ; premis:originalName "another" ;
            prov:wasUsedBy <urn:x:e> .
        <urn:x:e> a evType:vir .
        <{ours.file.events[0].iri}> premis:note "looked into" .
    """
    turtle = to_turtle(ours) + added.encode()
    assert isomorphic(graph(to_turtle(from_turtle(turtle))), graph(turtle))


def test_added_triple_in_the_other_dialect_leaves_the_record_in_its_own():
    added = b"<a:s> premis:hasFixity <a:o> ; premis:fixity <a:o> ."
    for dialect in Dialect:
        assert from_turtle(to_turtle(record(dialect=dialect)) + added).dialect is dialect


def test_sidecar_saved_again_by_another_library_is_the_same_record():
    written = record()
    assert from_turtle(graph(to_turtle(written)).serialize(encoding="utf-8")) == written


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sidecar_saved_by_a_windows_editor_is_the_same_record(encoding):
    written = record()
    saved = to_turtle(written).decode().replace("\n", "\r\n").encode(encoding)
    assert from_turtle(saved) == written


def test_sidecar_cut_at_any_byte_is_refused():
    turtle = to_turtle(record()).rstrip()
    for length in range(len(turtle)):
        with pytest.raises(BadRecordError):
            from_turtle(turtle[:length])


def test_deeply_nested_quoted_triples_are_refused():
    nest = b"<a:s> <a:p> " + b"<<( <a:s> <a:p> " * 100_000 + b"1" + b" )>>" * 100_000 + b" ."
    with pytest.raises(BadRecordError, match="quoted triples"):
        from_turtle(to_turtle(record()) + nest)


def test_model_record_is_understood_whole():
    read = from_turtle(shared("example.premis.ttl").read_bytes())
    assert (read.foreign, read.file.size, len(read.file.events)) == ((), 39513, 2)
