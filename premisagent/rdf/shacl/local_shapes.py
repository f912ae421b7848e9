"""Run an institution's own shapes, through pySHACL."""

import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyoxigraph
import pyshacl
import rdflib
from pyparsing import ParseException, ParseResults
from rdflib.namespace import RDF, RDFS, SH
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.parserutils import CompValue

from premisagent.model.errors import UsageError
from premisagent.rdf.shacl.engine import Result
from premisagent.rdf.shacl.findings import shapes_graph
from premisagent.rdf.vocabulary import FROM_DRAFT, SUBCLASS_OF, XSD

_TARGETS = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target)

# rdflib logs a traceback for each ill-typed literal, which the shapes report in their own way.
logging.getLogger("rdflib.term").setLevel(logging.CRITICAL)


class LocalShapes:
    def __init__(self, name: str, quads: list[pyoxigraph.Quad]) -> None:
        self._name, self._shapes = name, _graph(quads)
        implicit = any(
            (shape, RDF.type, RDFS.Class) in self._shapes
            for shape in self._shapes.subjects(RDF.type, SH.NodeShape)
        )
        if not implicit and not any((None, target, None) in self._shapes for target in _TARGETS):
            raise UsageError(f"--shapes {name} would check nothing; give a shape an sh:targetClass")
        self._refuse_fetching()
        self._subclasses = [q for q in shapes_graph().quads if q.predicate.value == SUBCLASS_OF]

    def results(self, quads: list[pyoxigraph.Quad]) -> Iterator[Result]:
        data = _graph([*quads, *self._subclasses])
        try:
            _, report, _ = pyshacl.validate(
                data, shacl_graph=self._shapes, advanced=True, inplace=True, do_owl_imports=False
            )
        except Exception as error:  # pySHACL lets re's, pyparsing's and rdflib's errors through
            raise UsageError(f"--shapes {self._name} cannot be run: {error}") from error
        if not isinstance(report, rdflib.Graph):
            raise UsageError(f"--shapes {self._name} cannot be run: {report}")
        for result in report.objects(None, SH.result):
            shape = report.value(result, SH.sourceShape)
            yield Result(
                str(shape) if isinstance(shape, rdflib.URIRef) else self._name,
                str(report.value(result, SH.resultSeverity)),
                " ".join(sorted(map(str, report.objects(result, SH.resultMessage))))
                or f"It does not fit {shape}.",
                _key(report.value(result, SH.focusNode)),
                _key(report.value(result, SH.value)),
            )

    def _refuse_fetching(self) -> None:
        for _, predicate, text in self._shapes:
            # pySHACL pastes these into the query as they are.
            if predicate in (SH.prefix, SH.namespace) and re.search(r"[\s<>\\]", str(text)):
                raise UsageError(f"--shapes {self._name}: {text} is not a prefix or a namespace")
            if predicate not in (SH.select, SH.ask, SH.construct):
                continue
            try:
                parts = set(_parts(parseQuery(str(text))))
            except (ParseException, RecursionError) as error:
                raise UsageError(f"--shapes {self._name} has a wrong query: {error}") from error
            if parts & {"ServiceGraphPattern", "DatasetClause"}:
                raise UsageError(
                    f"--shapes {self._name} has a query with SERVICE or FROM, and nothing is "
                    "fetched; put that data in the document"
                )


def _parts(tree: Any) -> Iterator[str]:
    if isinstance(tree, CompValue):
        yield tree.name
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list | ParseResults) else ():
        yield from _parts(branch)


def _graph(quads: Iterable[pyoxigraph.Quad]) -> rdflib.Graph:
    graph = rdflib.Graph()
    for quad in quads:
        graph.add((_term(quad.subject), _term(quad.predicate), _term(quad.object)))
    return graph


def _term(term: object) -> rdflib.term.Identifier:
    if isinstance(term, pyoxigraph.NamedNode):
        return rdflib.URIRef(FROM_DRAFT.get(term.value, term.value))
    if isinstance(term, pyoxigraph.Literal):
        plain = term.language or term.datatype.value == XSD + "string"
        return rdflib.Literal(term.value, term.language, None if plain else term.datatype.value)
    return rdflib.BNode(term.value if isinstance(term, pyoxigraph.BlankNode) else str(term))


def _key(term: object) -> str:
    if isinstance(term, rdflib.Literal):
        return f'"{term}"'
    return f"_:{term}" if isinstance(term, rdflib.BNode) else str(term or "")
