"""Write small PREMIS documents, and ask both engines about them."""

import functools
import re

import pyshacl
import rdflib
from rdflib.namespace import SH

from premisagent.rdf.shacl.engine import Graph
from premisagent.rdf.shacl.findings import findings, results, shapes_text
from premisagent.rdf.syntaxes import read_rdf

PREFIXES = "".join(re.findall(r"^@prefix .*\n", shapes_text(), re.MULTILINE)) + (
    "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n@prefix : <http://example.org/> .\n"
)


def found_in(turtle):
    graph = Graph(read_rdf(b"a.ttl", (PREFIXES + turtle).encode(), "http://example.org/"))
    return findings(graph, results(graph))


@functools.cache
def _shapes():
    return rdflib.Graph().parse(data=shapes_text(), format="turtle")


def agreed(turtle):
    """Return the findings, after checking that plain pySHACL has the same."""
    data = rdflib.Graph().parse(data=PREFIXES + turtle, publicID="http://example.org/")
    _, report, _ = pyshacl.validate(data, shacl_graph=_shapes())
    theirs = {
        (
            report.value(result, SH.sourceShape).rpartition(":")[2],
            report.value(result, SH.resultSeverity).fragment.lower(),
            str(report.value(result, SH.focusNode)),
        )
        for result in report.objects(None, SH.result)
    }
    found = found_in(turtle)
    assert {(each.shape, each.severity) for each in found} == {each[:2] for each in theirs}
    ours = {(each.shape, each.node) for each in found}
    assert {(s, f"<{n}>") for s, _, n in theirs if n.startswith("http://example.org/")} <= ours
    return found
