"""Build the <rights> element of a rights statement."""

import re
from collections.abc import Iterable, Iterator

from premisagent.model.record import named_iri
from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v
from premisagent.rdf.index import Triple
from premisagent.reports.export.premis_xml.markup import Graph, branch, entity, identifier, leaf

_STATEMENT = re.compile(r"https?://rightsstatements\.org/(?:vocab|page)/([\w-]+)/")
_MARK = re.compile(r"https?://creativecommons\.org/publicdomain/mark/")


def with_nodes_for_literal_rights(triples: Iterable[Triple]) -> Iterator[Triple]:
    """Give rights that are only words a node, since a statement needs an identifier."""
    for subject, predicate, value in triples:
        if predicate == v.DCT + "rights" and not isinstance(value, str):
            basis = named_iri("rights", value[0])
            yield from ((subject, predicate, basis), (basis, v.NOTE, value))
        else:
            yield subject, predicate, value


def rights_element(graph: Graph, statement: str, basis: str, status: str) -> str:
    kinds = [kind.removeprefix(v.PREMIS) for kind in graph.types(basis, v.PREMIS)]
    kind = next(
        (each.lower() for each in kinds if each in ("Copyright", "License", "Statute")),
        "copyright" if not kinds and _STATEMENT.match(basis) else "other",
    )
    roles = loc_vocabularies.RIGHTS_ROLES
    agents = (
        identifier("linkingAgentIdentifier", agent, leaf("linkingAgentRole", roles.labels[code]))
        for code, agent in graph.by_role(basis, roles.namespace, roles.labels)
    )
    return entity(
        "rights",
        branch(
            "rightsStatement",
            identifier("rightsStatementIdentifier", statement),
            leaf("rightsBasis", kind),
            _information(graph, kind, basis, status, "InstitutionalPolicy" in kinds),
            *_granted(graph, basis),
            *agents,
        ),
    )


def _dates(graph: Graph, name: str, node: str) -> str:
    start, end = graph.text(node, v.PREMIS + "startDate"), graph.text(node, v.PREMIS + "endDate")
    # The schema demands a start.
    return (
        branch(name, leaf("startDate", start or "OPEN"), leaf("endDate", end))
        if start or end
        else ""
    )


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


def _information(graph: Graph, kind: str, basis: str, status: str, is_policy: bool) -> str:
    prefix = "otherRights" if kind == "other" else kind
    own = [] if basis.startswith(("urn:uuid:", "_:")) else [basis]
    own += graph.links(basis, v.SOURCE)
    documents = "".join(
        identifier(
            f"{prefix}DocumentationIdentifier", word, kind="URI" if word == each else "local"
        )
        for each in (*own, *graph.links(basis, v.PREMIS + "documentation"))
        for word in [each if each in own else graph.label(each)]
    )
    remarks = [*graph.texts(basis, v.LABEL), *graph.texts(basis, v.NOTE)]
    terms_of_use, dates = (
        graph.text(basis, v.PREMIS + "terms"),
        _dates(graph, f"{prefix}ApplicableDates", status),
    )
    notes = leaf(f"{prefix}Note", *remarks, terms_of_use * (kind != "license"))
    place = next(iter(graph.labels(basis, v.PREMIS + "jurisdiction")), "unknown")
    determined = graph.text(status, v.PREMIS + "determinationDate")
    if kind == "copyright":
        stated = graph.types(status, loc_vocabularies.COPYRIGHT_STATUSES.namespace)
        state, place = (graph.label(stated[0]), place) if stated else _implied_status(own, place)
        start = leaf("copyrightStatus", state) + leaf("copyrightJurisdiction", place)
        parts = (
            start,
            leaf("copyrightStatusDeterminationDate", determined),
            notes,
            documents,
            dates,
        )
    elif kind == "statute":
        citation = leaf("statuteCitation", graph.text(basis, v.PREMIS + "citation") or "unknown")
        start = leaf("statuteJurisdiction", place) + citation
        parts = (
            start,
            leaf("statuteInformationDeterminationDate", determined),
            notes,
            documents,
            dates,
        )
    elif kind == "license":
        parts = (documents, leaf("licenseTerms", terms_of_use), notes, dates, "")
    else:
        parts = (
            documents,
            leaf("otherRightsBasis", "policy" if is_policy else "unknown"),
            dates,
            notes,
            "",
        )
    return branch(f"{prefix}Information", *parts)


def _granted(graph: Graph, basis: str) -> Iterator[str]:
    for verb, rule in graph.by_role(basis, v.PREMIS, ("allows", "prohibits")):
        constraints = [
            " ".join(
                w
                for part in ("leftOperand", "operator", "rightOperand")
                for w in graph.labels(each, v.ODRL + part)
            )
            for each in graph.links(rule, v.ODRL + "constraint")
        ]
        parties = [f"for {name}" for name in graph.labels(rule, v.PROV + "influenced")]
        # XML has no prohibitions; "Disallow" is how repositories write one.
        restrictions = ["Disallow"] * (verb == "prohibits") + graph.texts(
            rule, v.PREMIS + "restriction"
        )
        for act in graph.labels(rule, v.PREMIS + "act"):
            yield branch(
                "rightsGranted",
                leaf("act", act),
                leaf("restriction", *restrictions, *constraints, *parties),
                _dates(graph, "termOfGrant" if verb == "allows" else "termOfRestriction", rule),
                leaf("rightsGrantedNote", *graph.texts(rule, v.NOTE)),
            )
