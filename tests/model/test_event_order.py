"""A record's events stay in the order in which they happened, whatever the clock said."""

import re

import pytest
from rdflib import Graph

from premisagent.rdf.sidecar.read import from_turtle
from tests.support.files import flip, put, sidecar


def in_the_future(root, file):
    """Make it as if the last check had been made in 2090."""
    head, found, rest = sidecar(file).read_text().rpartition("evType:fix ;")
    sidecar(file).write_text(head + found + re.sub(r'Time "\d{4}', 'Time "2090', rest))
    (root / ".premisagent/catalog.sqlite").unlink()


def outcomes(file):
    events = from_turtle(sidecar(file).read_bytes()).file.events
    return [event.outcome for event in events if event.type == "fix"]


@pytest.mark.parametrize("saved_by", ["the product", "an RDF library"])
def test_failure_after_a_check_in_the_future_is_the_latest(root, scan, verify, saved_by):
    file = put(root / "a")
    scan(), verify(), in_the_future(root, file), flip(file), verify()
    if saved_by == "an RDF library":
        sidecar(file).write_text(Graph().parse(sidecar(file)).serialize())
    assert outcomes(file) == ["suc", "fai"]
    flip(file), verify(), verify(), verify()
    assert outcomes(file) == ["suc", "fai", "suc", "suc"]
    assert from_turtle(sidecar(file).read_bytes()).foreign == ()


def test_sidecar_without_marks_is_read_in_the_order_written(root, scan, verify):
    file = put(root / "a")
    scan(), verify(), in_the_future(root, file), flip(file), verify()
    sidecar(file).write_text(re.sub(r"\tpa:clockResets .*\n", "", sidecar(file).read_text()))
    assert outcomes(file) == ["suc", "fai"]


def test_ordinary_life_has_no_marks(root, cli, scan, verify):
    file = put(root / "a")
    scan(), file.rename(root / "b"), verify(), flip(root / "b"), verify()
    cli("accept", root / "b", "--force", "--reason", "meant"), verify(), verify()
    assert "clockResets" not in sidecar(root / "b").read_text()
