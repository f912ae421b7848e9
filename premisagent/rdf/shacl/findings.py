"""Check statements against the built-in shapes, and put the results in plain words."""

import difflib
import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, lru_cache
from importlib.resources import files

from pyoxigraph import RdfFormat, parse

from premisagent.rdf.shacl.engine import SH, Graph, Result, Shape, kind, targeted_shapes, text_of
from premisagent.rdf.vocabulary import DCT, FROM_DRAFT, LABEL, LOC, LOCAL, PREMIS

_SHAPES = LOCAL + "shapes:"
_LONGEST_VALUE = 200
_ANY_REPLACEMENT = "a current term, or a local one"
_DEPRECATED_VOCABULARIES = (
    "/actionsGranted/",
    "/environmentPurpose/",
    "/hardwareType/",
    "/inhibitorTarget/",
    "/linkingAgentRoleEvent/",
    "/softwareType/",
)


class Severity(StrEnum):
    VIOLATION = "violation"
    WARNING = "warning"


@dataclass(frozen=True, order=True)
class Finding:
    severity: Severity
    shape: str
    message: str
    node: str = ""
    value: str = ""


def shapes_text() -> str:
    return files("premisagent.rdf.shacl").joinpath("shapes.ttl").read_text(encoding="utf-8")


@cache
def shapes_graph() -> Graph:
    return Graph(list(parse(shapes_text(), RdfFormat.TURTLE)))


@cache
def _shapes() -> list[Shape]:
    return targeted_shapes(shapes_graph())


@cache
def _prefixes() -> dict[str, str]:
    declared = re.findall(r"^@prefix (\w+): <(.*)>", shapes_text(), re.MULTILINE)
    return {namespace: prefix for prefix, namespace in declared}


def results(graph: Graph) -> list[Result]:
    return [result for shape in _shapes() for result in shape.results(graph)]


def findings(graph: Graph, found: list[Result]) -> list[Finding]:
    referrers = _referrers(graph) if found else {}
    return sorted(_finding(result, referrers) for result in found)


def _referrers(graph: Graph) -> dict[str, tuple[str, str]]:
    """Return, for each object and predicate, a subject and predicate with which it is used."""
    referrers = {}
    for predicate, uses in graph.by_predicate.items():
        for value, subjects in uses.items():
            referrers[value] = referrers[predicate] = (min(subjects), predicate)
    return referrers


def _finding(result: Result, referrers: dict[str, tuple[str, str]]) -> Finding:
    shape = result.shape.removeprefix(_SHAPES)
    node, value, message = result.node, result.value, result.message
    if shape == "unknown-term":
        message = f"{_display(value)} does not exist; {_advice(value)}."
    elif shape == "deprecated-term":
        better = sorted(shapes_graph().values(value, DCT + "isReplacedBy"))
        replacement = " or ".join(map(_display_with_label, better))
        message = f"{_display(value)} is deprecated; use {replacement or _ANY_REPLACEMENT}."
    if shape == "ends-before-start":
        node = value
    elif value and (not node or kind(node) == "Literal"):
        node = referrers.get(value, ("", ""))[0]
    return Finding(
        Severity.VIOLATION if result.severity == SH + "Violation" else Severity.WARNING,
        shape,
        message,
        _describe_node(node, referrers),
        "" if value == node else _display(value),
    )


def _describe_node(node: str, referrers: dict[str, tuple[str, str]]) -> str:
    """Name a blank node by what points to it, as its label is nowhere in the document."""
    if node and kind(node) == "BlankNode" and node in referrers:
        subject, predicate = referrers[node]
        return f"the {_display(predicate)} of {_display(subject)}"
    return _display(node)


def _display(node: str) -> str:
    if not node:
        return ""
    if kind(node) == "Literal":
        text = text_of(node)
        return f'"{text[:_LONGEST_VALUE]}{"…" * (len(text) > _LONGEST_VALUE)}"'
    if kind(node) == "BlankNode":
        return "a blank node"
    namespace, code = _split(node)
    return f"{_prefixes()[namespace]}:{code}" if namespace in _prefixes() else f"<{node}>"


def _split(term: str) -> tuple[str, str]:
    cut = max(term.rfind("/"), term.rfind("#")) + 1
    return term[:cut], term[cut:]


def _label(term: str) -> str:
    return text_of(shapes_graph().one(term, LABEL))


def _display_with_label(term: str) -> str:
    return _display(term) if term.startswith(PREMIS) else f"{_display(term)} ({_label(term)})"


@lru_cache(maxsize=1024)
def _advice(term: str) -> str:
    """Name the nearest term, or those of other vocabularies with this very code or label."""
    # A code or a label that is right but for its vocabulary is no slip of the pen.
    closest, word = _nearest(term), _plain(_split(term)[1])
    same = [
        each
        for each in _known_terms()
        if each.startswith(LOC) and word in (_plain(_split(each)[1]), _plain(_label(each)))
    ]
    current = [each for each in same if not _split(each)[0].endswith(_DEPRECATED_VOCABULARIES)]
    # The ontology's own names are words, and one that is nearly right was most likely meant.
    likeness = difflib.SequenceMatcher(None, word, _plain(_split(closest)[1])).ratio()
    if closest in same or not current or (closest.startswith(PREMIS) and likeness > 0.8):
        return f"the nearest term is {_display_with_label(closest)}"
    return f"in another vocabulary there is {' or '.join(map(_display_with_label, current))}"


def _plain(word: str) -> str:
    return re.sub(r"[\W_]", "", word[:200].lower())


@cache
def _known_terms() -> list[str]:
    return sorted(name for name, properties in shapes_graph().about.items() if LABEL in properties)


def _nearest(term: str) -> str:
    """Return the existing term most like this one, by code or label, in the closest namespace."""
    namespace, code = _split(term)
    known = _known_terms()
    namespaces = sorted({_split(each)[0] for each in known})
    closest = max(namespaces, key=lambda each: _similarity(namespace, each))
    spellings = [
        (text, t) for t in known if t.startswith(closest) for text in (_split(t)[1], _label(t))
    ]
    if closest == PREMIS:
        spellings += [(_split(draft)[1], published) for draft, published in FROM_DRAFT.items()]
    # Between premis:Fixity and premis:fixity, the initial says which was meant.
    return max(
        spellings,
        key=lambda each: (_similarity(code, each[0]), each[0][0].isupper() == code[:1].isupper()),
    )[1]


def _similarity(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one[:200].lower(), other.lower()).ratio()
