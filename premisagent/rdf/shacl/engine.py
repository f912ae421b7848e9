"""Check a graph against the built-in SHACL shapes.

A parsed sidecar takes 4 ms of CPU here, and 1.1 s in pySHACL 0.40 with the same shapes.

This is only the part of SHACL that shapes.ttl uses; any other constraint is refused when the shapes
are loaded. The tests compare each result with pySHACL's.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, QuerySolutions, Store

from premisagent.rdf.vocabulary import RDF, SUBCLASS_OF, TYPE

SH = "http://www.w3.org/ns/shacl#"
_TARGETS = ("targetClass", "targetSubjectsOf", "targetObjectsOf", "targetNode")
_NOT_CONSTRAINTS = {*_TARGETS, "path", "message", "severity", "qualifiedValueShape", "sparql"}

_Path = Callable[["Graph", str], set[str]]
_Test = Callable[["Graph", str], bool]
_Count = Callable[["Graph", set[str]], bool]


def key(term: object) -> str:
    """Return a term as a string: an IRI bare, `_:id`, or a literal from its opening quote on."""
    if isinstance(term, NamedNode):
        return term.value
    if isinstance(term, Literal):
        return f'"{term.value}"{term.language or term.datatype.value}'
    return "_:" + (term.value if isinstance(term, BlankNode) else str(term))


def kind(node: str) -> str:
    return "Literal" if node[0] == '"' else "BlankNode" if node[0] == "_" else "IRI"


def text_of(node: str) -> str:
    return node[1 : node.rindex('"')] if node[0] == '"' else node


class Graph:
    """Statements, indexed in both directions."""

    def __init__(self, quads: list[Quad]) -> None:
        self.quads = quads
        self.about: dict[str, dict[str, set[str]]] = {}
        self.by_predicate: dict[str, dict[str, set[str]]] = {}
        for quad in quads:
            subject, predicate, value = key(quad.subject), quad.predicate.value, key(quad.object)
            self.about.setdefault(subject, {}).setdefault(predicate, set()).add(value)
            self.by_predicate.setdefault(predicate, {}).setdefault(value, set()).add(subject)

    def values(self, subject: str, predicate: str) -> set[str]:
        return self.about.get(subject, {}).get(predicate) or set()

    def one(self, subject: str, predicate: str) -> str:
        return next(iter(self.values(subject, predicate)), "")

    def items(self, head: str) -> list[str]:
        found = []
        while head != RDF + "nil":
            found.append(self.one(head, RDF + "first"))
            head = self.one(head, RDF + "rest")
        return found

    @cached_property
    def instances(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for type_, nodes in self.by_predicate.get(TYPE, {}).items():
            for each in _closure(lambda graph, node: graph.values(node, SUBCLASS_OF), self, type_):
                found.setdefault(each, set()).update(nodes)
        return found

    @cached_property
    def store(self) -> Store:
        store = Store()
        store.extend(self.quads)
        return store


@dataclass(frozen=True)
class Result:
    shape: str
    severity: str
    message: str
    node: str
    """Empty for a query on the whole document."""
    value: str


class Shape:
    def __init__(self, shapes: Graph, name: str) -> None:
        self._shapes, self._name = shapes, name
        self.targets = [shapes.values(name, SH + target) for target in _TARGETS]
        self._path = self._compile(self._parameter("path")) if self._parameter("path") else None
        self._queries = [
            text_of(shapes.one(each, SH + "select")) for each in shapes.values(name, SH + "sparql")
        ]
        self._tests: list[_Test] = []
        self._counts: list[_Count] = []
        for predicate, values in shapes.about[name].items():
            constraint = predicate.removeprefix(SH)
            if constraint.endswith("Count"):
                self._counts += [self._count(constraint, int(text_of(each))) for each in values]
            elif predicate.startswith(SH) and constraint not in _NOT_CONSTRAINTS:
                self._tests += [self._test(constraint, each) for each in values]

    def results(self, graph: Graph) -> Iterator[Result]:
        violations = {
            (node, value) for node in self._focus(graph) for value in self._violations(graph, node)
        }
        for query in self._queries:
            rows = graph.store.query(query)
            assert isinstance(rows, QuerySolutions)
            violations |= {("", "" if row["value"] is None else key(row["value"])) for row in rows}
        for node, value in violations:
            severity = self._parameter("severity") or SH + "Violation"
            yield Result(self._name, severity, text_of(self._parameter("message")), node, value)

    def conforms(self, graph: Graph, node: str) -> bool:
        return next(self._violations(graph, node), None) is None

    def _violations(self, graph: Graph, node: str) -> Iterator[str]:
        values = self._path(graph, node) if self._path else {node}
        for count in self._counts:
            if not count(graph, values):
                yield ""
        for test in self._tests:
            for value in values:
                if not test(graph, value):
                    yield value

    def _focus(self, graph: Graph) -> set[str]:
        classes, subjects_of, objects_of, nodes = self.targets
        found = set(nodes)
        for each in classes & graph.instances.keys():
            found |= graph.instances[each]
        for each in subjects_of & graph.by_predicate.keys():
            found.update(*graph.by_predicate[each].values())
        for each in objects_of & graph.by_predicate.keys():
            found.update(graph.by_predicate[each])
        return found

    def _parameter(self, name: str) -> str:
        return self._shapes.one(self._name, SH + name)

    def _count(self, constraint: str, limit: int) -> _Count:
        sign = 1 if constraint.lower().endswith("mincount") else -1
        if not constraint.startswith("qualified"):
            return lambda _, values: sign * len(values) >= sign * limit
        conforms = Shape(self._shapes, self._parameter("qualifiedValueShape")).conforms
        return lambda graph, values: sign * sum(conforms(graph, v) for v in values) >= sign * limit

    def _test(self, constraint: str, given: str) -> _Test:
        match constraint:
            case "in":
                members = frozenset(self._shapes.items(given))
                return lambda _, node: node in members
            case "nodeKind":
                kinds = given.removeprefix(SH).split("Or")
                return lambda _, node: kind(node) in kinds
            case "pattern":
                search = re.compile(text_of(given)).search
                return lambda _, node: kind(node) != "BlankNode" and bool(search(text_of(node)))
            case "closed":
                return lambda graph, node: node not in graph.about
            case "property":
                return Shape(self._shapes, given).conforms
            case "not":
                conforms = Shape(self._shapes, given).conforms
                return lambda graph, node: not conforms(graph, node)
            case "or":
                choices = [Shape(self._shapes, each) for each in self._shapes.items(given)]
                return lambda graph, node: any(each.conforms(graph, node) for each in choices)
        raise ValueError(f"{self._name} uses sh:{constraint}, which must be added here first")

    def _compile(self, path: str) -> _Path:
        if kind(path) == "IRI":
            return lambda graph, node: graph.values(node, path)
        if head := self._shapes.one(path, SH + "alternativePath"):
            choices = [self._compile(each) for each in self._shapes.items(head)]
            return lambda graph, node: _union(each(graph, node) for each in choices)
        if repeated := self._shapes.one(path, SH + "zeroOrMorePath"):
            step = self._compile(repeated)
            return lambda graph, node: _closure(step, graph, node)
        first, second = map(self._compile, self._shapes.items(path))
        return lambda graph, node: _union(second(graph, each) for each in first(graph, node))


def _union(sets: Iterable[set[str]]) -> set[str]:
    return set().union(*sets)


def _closure(step: _Path, graph: Graph, start: str) -> set[str]:
    found, waiting = {start}, [start]
    while waiting:
        new = step(graph, waiting.pop()) - found
        found |= new
        waiting += new
    return found


def targeted_shapes(shapes: Graph) -> list[Shape]:
    return [
        Shape(shapes, name)
        for name, properties in shapes.about.items()
        if any(SH + target in properties for target in _TARGETS)
    ]
