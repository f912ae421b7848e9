"""Build the <rights> element of a rights statement."""

import re
from collections.abc import Iterable, Iterator

from premisagent.model.record import named_iri
from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v
from premisagent.rdf.triple_index import Triple
from premisagent.reports.export.premis_xml.markup import Graph, branch, entity, identifier, leaf

_STATEMENT = re.compile(r"https?://rightsstatements\.org/(?:vocab|page)/([\w-]+)/")
_MARK = re.compile(r"https?://creativecommons\.org/publicdomain/mark/")
_CONSTRAINT = ("leftOperand", "operator", "rightOperand")


def with_nodes_for_literal_rights(triples: Iterable[Triple]) -> Iterator[Triple]:
    """Give rights that are only words a node, since a statement needs an identifier."""
    for subject, predicate, value in triples:
        if predicate == v.DCT + "rights" and not isinstance(value, str):
            basis = named_iri("rights", value[0])
            yield from ((subject, predicate, basis), (basis, v.NOTE, value))
        else:
            yield subject, predicate, value


def rights_statements(graph: Graph, node: str) -> list[tuple[str, str, str]]:
    """Return each rights statement's IRI, basis and status. In XML, a status is part of one."""
    statuses = graph.links(node, v.PREMIS + "rightsStatus")
    found = [(s, basis, s) for s in statuses for basis in graph.links(s, v.PREMIS + "basis")[:1]]
    bases = graph.links(node, v.DCT + "rights")
    covered = {basis for _, basis, _ in found}
    # A licence with local rules is one statement; the bare licence beside it would deny them.
    covered.update(source for basis in bases for source in graph.links(basis, v.SOURCE))
    return found + [(basis, basis, "") for basis in bases if basis not in covered]


def rights_element(graph: Graph, statement: str, basis: str, status: str) -> str:
    kinds = [kind.removeprefix(v.PREMIS) for kind in graph.types(basis, v.PREMIS)]
    kind = next(
        (each.lower() for each in kinds if each in ("Copyright", "License", "Statute")),
        "copyright" if not kinds and _STATEMENT.match(basis) else "other",
    )
    roles = loc_vocabularies.RIGHTS_ROLES
    content = branch(
        "rightsStatement",
        identifier("rightsStatementIdentifier", statement),
        leaf("rightsBasis", kind),
        _information(graph, kind, basis, status),
        *_granted(graph, basis),
        graph.role_links("linkingAgent", basis, roles.namespace, roles.labels),
    )
    return entity("rights", content)


def _dates(graph: Graph, name: str, node: str) -> str:
    start, end = graph.text(node, v.PREMIS + "startDate"), graph.text(node, v.PREMIS + "endDate")
    if not (start or end):
        return ""
    # The schema demands a start.
    return branch(name, leaf("startDate", start or "OPEN"), leaf("endDate", end))


def _implied_status(addresses: list[str], place: str) -> tuple[str, str]:
    """Return the copyright status that a published statement declares, and where it holds."""
    for address in addresses:
        code = match[1] if (match := _STATEMENT.match(address)) else ""
        if code == "NoC-US":
            if place.lower() in ("unknown", "us"):
                return "public domain", "US"
        elif code.startswith("NoC-") or _MARK.match(address):
            return "public domain", place
        elif code.startswith("InC"):
            return "copyrighted", place
    return "unknown", place


def _information(graph: Graph, kind: str, basis: str, status: str) -> str:
    prefix = "otherRights" if kind == "other" else kind
    own = [] if basis.startswith(("urn:uuid:", "_:")) else [basis]
    own += graph.links(basis, v.SOURCE)
    documents = ""
    for each in (*own, *graph.links(basis, v.PREMIS + "documentation")):
        word = each if each in own else graph.label(each)
        word_kind = "URI" if word == each else "local"
        documents += identifier(f"{prefix}DocumentationIdentifier", word, kind=word_kind)
    remarks = [*graph.texts(basis, v.LABEL), *graph.texts(basis, v.NOTE)]
    terms_of_use = graph.text(basis, v.PREMIS + "terms")
    dates = _dates(graph, f"{prefix}ApplicableDates", status)
    notes = leaf(f"{prefix}Note", *remarks, terms_of_use * (kind != "license"))
    if kind == "license":
        terms = leaf("licenseTerms", terms_of_use)
        return branch("licenseInformation", documents, terms, notes, dates)
    if kind == "other":
        is_policy = graph.is_a(basis, v.PREMIS + "InstitutionalPolicy")
        other_basis = leaf("otherRightsBasis", "policy" if is_policy else "unknown")
        return branch("otherRightsInformation", documents, other_basis, dates, notes)
    place = graph.first_label(basis, v.PREMIS + "jurisdiction", "unknown")
    determined = graph.text(status, v.PREMIS + "determinationDate")
    if kind == "copyright":
        stated = graph.types(status, loc_vocabularies.COPYRIGHT_STATUSES.namespace)
        state, place = (graph.label(stated[0]), place) if stated else _implied_status(own, place)
        start = leaf("copyrightStatus", state) + leaf("copyrightJurisdiction", place)
        start += leaf("copyrightStatusDeterminationDate", determined)
    else:
        citation = graph.text(basis, v.PREMIS + "citation") or "unknown"
        start = leaf("statuteJurisdiction", place) + leaf("statuteCitation", citation)
        start += leaf("statuteInformationDeterminationDate", determined)
    return branch(f"{kind}Information", start, notes, documents, dates)


def _granted(graph: Graph, basis: str) -> Iterator[str]:
    for verb, rule in graph.by_role(basis, v.PREMIS, ("allows", "prohibits")):
        # XML has no prohibitions; "Disallow" is how repositories write one.
        restrictions = ["Disallow"] if verb == "prohibits" else []
        restrictions += graph.texts(rule, v.PREMIS + "restriction")
        for each in graph.links(rule, v.ODRL + "constraint"):
            words = (word for part in _CONSTRAINT for word in graph.labels(each, v.ODRL + part))
            restrictions.append(" ".join(words))
        restrictions += (f"for {name}" for name in graph.labels(rule, v.PROV + "influenced"))
        for act in graph.labels(rule, v.PREMIS + "act"):
            yield branch(
                "rightsGranted",
                leaf("act", act),
                leaf("restriction", *restrictions),
                _dates(graph, "termOfGrant" if verb == "allows" else "termOfRestriction", rule),
                leaf("rightsGrantedNote", *graph.texts(rule, v.NOTE)),
            )
