"""Adding a check to a sidecar's text gives what parsing it and writing it again gives."""

import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdflib import Graph

from premisagent.model.algorithms import Algorithm
from premisagent.model.build_record import undescribed
from premisagent.model.decide import decide
from premisagent.model.facts import Access, Facts
from premisagent.model.fixity_check_history import GoodChecks
from premisagent.model.lifecycle import Approval, implemented
from premisagent.model.record import Agent, AgentKind, Dialect, Location, Record, Statement
from premisagent.model.times import SECOND, instant
from premisagent.rdf.sidecar.append_check import rechecked
from premisagent.rdf.sidecar.read import from_turtle
from premisagent.rdf.sidecar.write import to_turtle
from premisagent.store.catalog import later_checks
from premisagent.store.collection.sidecars import Place

ALGORITHMS = (Algorithm.SHA3_256, Algorithm.MD5)
PLACE = Location.at("host", b'/srv/"a"\n\n.txt')
AGENTS = [None, *(Agent.named(AgentKind.ORGANIZATION, name) for name in "AB")]


def facts(day, digit="a", mtime=0):
    digests = {Algorithm.SHA3_256: digit * 64, Algorithm.MD5: digit * 32}
    now = (1_800_000_000 + day * 86_400) * SECOND
    return Facts("", 3, mtime, Access(0o644, 0, 0), digests, now, now + SECOND)


def first(dialect=Dialect.PUBLISHED):
    record = Record(undescribed(PLACE), dialect=dialect)
    return to_turtle(decide(record, facts(0), ALGORITHMS, is_check=False)[0])


def the_long_way(turtle, seen, agent=None, on_change=None):
    record, _ = decide(from_turtle(turtle), seen, (), is_check=True, on_change=on_change)
    return to_turtle(implemented(record, agent, instant(seen.started)) if agent else record)


def but_for_new_iris(turtle, before):
    return re.sub(rb"urn:uuid:.{14}4.{21}", lambda m: m[0] if m[0] in before else b"new", turtle)


STEPS = st.sampled_from(["check"] * 5 + ["damage", "accept", "add", "upgrade"])


@given(st.lists(st.tuples(STEPS, st.sampled_from(AGENTS)), max_size=9), st.sampled_from(Dialect))
def test_it_declines_or_agrees_with_the_round_trip(steps, dialect):
    turtle, digit, mtime = first(dialect), "a", 0
    for day, (step, agent) in enumerate(steps, 1):
        record = from_turtle(turtle)
        if step == "damage":
            turtle = the_long_way(turtle, facts(day, "f", mtime), agent)
        elif step == "accept":
            digit, mtime = str(day), day * 60 * SECOND
            turtle = the_long_way(turtle, facts(day, digit, mtime), agent, Approval("meant"))
        elif step == "add":
            node = f"<{record.file.events[-1].iri}>"
            said = Statement(node, "<http://www.w3.org/ns/odrl/2/uid>", '"x\\n\\n<y>"')
            turtle = to_turtle(replace(record, foreign=(*record.foreign, said)))
        elif step == "upgrade":
            older = Agent.software("premisagent", "0.0.1")
            events = tuple(replace(event, program=older) for event in record.file.events)
            turtle = to_turtle(replace(record, file=replace(record.file, events=events)))
        else:
            turtle = to_turtle(record)
            quick = rechecked(turtle, GoodChecks.of(facts(day, digit, mtime), agent), PLACE.uri)
            slow = the_long_way(turtle, facts(day, digit, mtime), agent)
            if quick is not None:
                assert but_for_new_iris(quick, turtle) == but_for_new_iris(slow, turtle)
            turtle = slow


@given(
    st.lists(st.sampled_from("af"), max_size=3),
    st.lists(st.sampled_from(AGENTS), min_size=1, max_size=4),
    st.booleans(),
)
def test_checks_kept_in_a_row_give_the_record_that_each_in_turn_would(history, agents, is_foreign):
    turtle = first()
    for day, digit in enumerate([*history, "a"], 1):
        turtle = the_long_way(turtle, facts(day, digit))
    slow, row = turtle, ""
    for day, agent in enumerate(agents, 10):
        slow = the_long_way(slow, facts(day), agent)
        row = later_checks.as_text(later_checks.one_more(row, facts(day), agent))
    stored = turtle.replace(b"\n", b"\r\n") if is_foreign else turtle
    once, twice = (later_checks.put_in(stored, row, Place(b"/", b"a")) for _ in range(2))
    assert once == twice
    assert but_for_new_iris(once, turtle) == but_for_new_iris(slow, turtle)


@pytest.mark.parametrize("agent", AGENTS[:2])
@pytest.mark.parametrize("dialect", Dialect)
def test_good_checks_in_a_row_are_never_declined(dialect, agent):
    turtle = first(dialect)
    for day in range(1, 6):
        turtle = rechecked(turtle, GoodChecks.of(facts(day), agent), PLACE.uri)
    record = from_turtle(turtle)
    assert ([event.count for event in record.file.events], record.foreign) == ([1, 1, 4], ())


@pytest.mark.parametrize(
    "edit",
    [
        lambda turtle: turtle + b"<a:s> <a:p> 1 .\n",
        lambda turtle: turtle.replace(b"\n", b"\r\n"),
        lambda turtle: turtle.replace(b"\n\n<", b"\n@prefix pa: <a:> .\n\n<", 1),
        lambda turtle: turtle.replace(b"\n\npa:", b"\n\nPREFIX pa: <a:>\npa:", 1),
        lambda turtle: turtle.replace(b"file://host", b"file://other"),
        lambda turtle: turtle.replace(b" as recorded", b' as recorded" , "seen by me'),
        lambda turtle: b"\n\n<a:s> <a:p> 1 .\n\n".join(turtle.rsplit(b"\n\n", 1)),
        lambda turtle: Graph().parse(data=turtle, format="turtle").serialize(encoding="utf-8"),
    ],
)
def test_text_that_someone_else_laid_out_is_declined(edit):
    turtle = the_long_way(the_long_way(first(), facts(1)), facts(2))
    assert rechecked(edit(turtle), GoodChecks.of(facts(3), None), PLACE.uri) is None
