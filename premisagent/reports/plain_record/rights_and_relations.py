"""A file's rights, its relations to other things and its care, a line for each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from premisagent.rdf import vocabulary as v
from premisagent.rdf.loc_vocabularies import LEVEL_ROLES, RIGHTS_ROLES
from premisagent.reports.plain_record.graph import Graph

_P = v.PREMIS
_HOLDERS = {"rig": "held by", "gra": "granted by", "ase": "granted to", "con": "contact:"}
_RELATIONS = {
    v.RELATIONSHIP + "hss": "Made from",
    v.RELATIONSHIP + "iso": "Source of",
    v.RELATIONSHIP + "isp": "Part of",
    v.EDM + "isNextInSequence": "Comes after",
}
_ENVIRONMENT_LINKS = {"idp": "on", "req": "with", "iem": "emulated by"}


@dataclass(frozen=True, slots=True)
class Line:
    label: str
    text: str
    details: tuple[str, ...] = ()
    """Further lines, such as what a licence allows."""
    path: str | None = None
    """The file that `text` names, below the collection's root."""
    kind: str = ""
    """Narrower than the label, as `copyright` is than "Rights"."""


def rights(graph: Graph) -> Iterator[Line]:
    file = graph.record.file.iri
    statuses: dict[str, list[str]] = {}
    for status in graph.links(file, _P + "rightsStatus"):
        for basis in graph.links(status, _P + "basis") or [status]:
            statuses.setdefault(basis, []).append(status)
    given = graph.take(file, v.DCT + "rights")
    yield from (Line("Rights", each[0]) for each in given if not isinstance(each, str))
    bases = list(dict.fromkeys([*(each for each in given if isinstance(each, str)), *statuses]))
    sources = {source for basis in bases for source in graph.peek(basis, v.SOURCE)}
    for basis in bases:
        graph.take(basis, _P + "governs")
        line = _basis(graph, basis, statuses.get(basis, []))
        if basis not in sources:  # which the line of the basis that adds to it names
            yield line


def _basis(graph: Graph, basis: str, statuses: list[str]) -> Line:
    kind = "".join(graph.kinds(basis)[:1]).replace("license", "licence")
    name = graph.name(basis)
    parts = [
        *([] if name.startswith(("urn:uuid:", "_:")) else [name]),
        *graph.words(basis, v.SOURCE),
        *graph.words(basis, _P + "citation"),
    ]
    for status in statuses:
        parts += [each for each in graph.kinds(status) if each != "rights status"]
        parts.append(_period(graph, status))
        parts += _led("determined on", graph.words(status, _P + "determinationDate"))
    parts += _led("jurisdiction", graph.words(basis, _P + "jurisdiction"))
    for code, lead in _HOLDERS.items():
        parts += _led(lead, graph.words(basis, RIGHTS_ROLES.namespace + code))
    details = [
        *(
            _rule(graph, verb, rule)
            for verb in ("prohibits", "allows")
            for rule in graph.links(basis, _P + verb)
        ),
        *graph.words(basis, _P + "terms"),
        *graph.words(basis, v.NOTE),
        *_led("see", graph.words(basis, _P + "documentation")),
    ]
    return Line("Rights", _joined(parts) or kind, tuple(details), kind=kind * any(parts))


def _rule(graph: Graph, verb: str, rule: str) -> str:
    graph.take(rule, v.TYPE)
    parts = [
        f"{verb} {_joined(graph.words(rule, _P + 'act'))}",
        *_led("for", graph.words(rule, v.PROV + "influenced")),
        _period(graph, rule),
    ]
    limits = [_constraint(graph, each) for each in graph.links(rule, v.ODRL + "constraint")]
    said = _joined((_joined(parts, " "), *limits))
    remarks = _joined((*graph.words(rule, _P + "restriction"), *graph.words(rule, v.NOTE)), " ")
    return _joined((said, remarks), ". ")


def _constraint(graph: Graph, node: str) -> str:
    graph.take(node, v.TYPE)
    left, operator, right = (
        _joined(graph.words(node, v.ODRL + part))
        for part in ("leftOperand", "operator", "rightOperand")
    )
    return f"{left} {v.OPERATORS.get(operator, operator)} {right}"


def _period(graph: Graph, node: str) -> str:
    start, end = (_joined(graph.words(node, _P + each)) for each in ("startDate", "endDate"))
    until = "with no end" if end == "OPEN" else end and f"until {end}"
    return _joined(("" if start in ("", "OPEN") else f"from {start}", until), " ")


def relations(graph: Graph) -> Iterator[Line]:
    file = graph.record.file.iri
    further = (p for p, _ in graph.about(file) if p.startswith(v.RELATIONSHIP))
    for link in dict.fromkeys([*_RELATIONS, *further]):
        label = _RELATIONS.get(link) or graph.name(link).capitalize()
        for other in graph.links(file, link):
            if path := graph.path(other):
                yield Line(label, path, path=path)
            else:
                yield Line(label, _whole(graph, other))


def _whole(graph: Graph, node: str) -> str:
    """A Representation is told by the Intellectual Entity that it represents."""
    graph.mark_told(*((node, v.RELATIONSHIP + "hsp", each) for each in graph.versions))
    entities = [
        _joined((graph.name(each), *(f"({n})" for n in graph.words(each, v.IDENTIFIER))), " ")
        for each in graph.links(node, v.RELATIONSHIP + "rep")
    ]
    name = graph.name(node)
    if entities:
        graph.take(node, v.TYPE)
        return _joined((_joined(entities), "" if name == node else name), ": ")
    is_unknown = name == node and node.startswith("urn:uuid:") and not graph.about(node)
    return f"{node}, which is not in this collection's catalog" if is_unknown else name


def identifiers(graph: Graph) -> Iterator[Line]:
    file = graph.record.file.iri
    kinds = dict.fromkeys(graph.words(file, v.IDENTIFIER), "")
    for node in graph.links(file, _P + "identifier"):
        kind = _joined(each for each in graph.kinds(node) if each != "identifier")
        kinds |= dict.fromkeys(graph.words(node, v.VALUE) or [graph.name(node)], kind)
    for value, kind in kinds.items():
        yield Line("Identifier", f"{value} ({kind})" if kind else value)


def preservation(graph: Graph) -> Iterator[Line]:
    file = graph.record.file
    if file.location:
        for medium in graph.words(file.location.iri, _P + "medium"):
            yield Line("Stored on", medium)
    roles = {LEVEL_ROLES.namespace + code: label for code, label in LEVEL_ROLES.labels.items()}
    for link, role in {**roles, _P + "policy": ""}.items():
        yield from (_policy(graph, each, role) for each in graph.links(file.iri, link))
    for need in graph.links(file.iri, _P + "dependency"):
        graph.take(need, v.TYPE)
        stacks = (_environment(graph, e, set()) for e in graph.links(need, v.RELATIONSHIP + "req"))
        what = _joined((_joined(stacks), *_led("for", graph.words(need, _P + "purpose"))))
        yield Line("Needs", _with_remarks(what, graph.words(need, _P + "characteristic")))
    for signature in graph.links(file.iri, _P + "signature"):
        for part in (v.VALUE, v.GENERATED_BY, _P + "encoding", _P + "validationRules"):
            graph.take(signature, part)
        keys = (f"a key that ends in {each[-16:]}" for each in graph.words(signature, _P + "key"))
        yield Line("Signed", _joined((*graph.kinds(signature)[:1], *_led("with", keys))))


def _policy(graph: Graph, node: str, role: str) -> Line:
    kinds = [each for each in graph.kinds(node) if each != "preservation policy"]
    if "significant properties" in kinds:
        return Line("Must keep", _joined(graph.words(node, v.VALUE)))
    level = _joined(graph.words(node, v.NOTE)) or graph.name(node)
    reasons = tuple(graph.words(node, _P + "rationale"))
    return Line("Preservation", _with_remarks(level, [*kinds, role]), reasons)


def _environment(graph: Graph, node: str, seen: set[str]) -> str:
    parts = [graph.name(node)]
    if node not in seen and len(seen) < 50:
        seen.add(node)
        for code, lead in _ENVIRONMENT_LINKS.items():
            below = graph.links(node, v.RELATIONSHIP + code)
            parts += _led(lead, [_environment(graph, each, seen) for each in below])
    return " ".join(parts)


def _with_remarks(text: str, remarks: Iterable[str]) -> str:
    return f"{text} ({said})" if (said := _joined(remarks)) else text


def _led(lead: str, words: Iterable[str]) -> list[str]:
    return [f"{lead} {said}"] if (said := _joined(words, " and ")) else []


def _joined(parts: Iterable[str], between: str = ", ") -> str:
    return between.join(filter(None, parts))
