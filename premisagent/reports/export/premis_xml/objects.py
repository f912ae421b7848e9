"""Build the <object> element of a File, Bitstream, Representation or Intellectual Entity."""

from collections.abc import Iterator

from premisagent.rdf import loc_vocabularies
from premisagent.rdf import vocabulary as v
from premisagent.rdf.puid_to_iri import puid_in
from premisagent.reports.export.premis_xml.markup import Graph, branch, entity, identifier, leaf

CATEGORIES = {
    v.FILE: "file",
    v.BITSTREAM: "bitstream",
    v.PREMIS + "Representation": "representation",
    v.PREMIS + "IntellectualEntity": "intellectualEntity",
}
_ALGORITHMS = {
    v.HASH + code: name
    for code, name in zip(
        ("md5", "sha1", "sha256", "sha384", "sha512", "crc32", "adler"),
        ("MD5", "SHA-1", "SHA-256", "SHA-384", "SHA-512", "CRC32", "Adler-32"),
        strict=True,
    )
}
_LOCKS = {"pas": "Password protection", "pgp": "PGP", "blo": "Blowfish", "des": "DES"}
_RELATIONSHIP_TYPES = {
    code: kind
    for kind, codes in (
        ("structural", "hsp isp inc isi rep isr hsr hsi"),
        ("derivation", "hss iso cmf cmt enf ent"),
        ("replacement", "sup iss"),
        ("dependency", "req irq idp dpe iem emu"),
    )
    for code in codes.split()
}


def object_element(graph: Graph, node: str, category: str) -> str:
    has_bytes = category in ("file", "bitstream")
    events = [*graph.links(node, v.GENERATED_BY), *graph.links(node, v.USED_BY)]
    children = (
        *_identifiers(graph, node),
        *(_levels(graph, node) if category != "bitstream" else ()),
        *_significant_properties(graph, node),
        _characteristics(graph, node) if has_bytes else "",
        leaf("originalName", _name(graph, node)) if category != "bitstream" else "",
        *(_storage(graph, node) if category == "file" else ()),
        *(_signatures(graph, node) if has_bytes else ()),
        *(_environment(graph, node) if category == "intellectualEntity" else ()),
        # A shared object is written once, so its files point to it, and not it to them.
        *_relationships(graph, node, skip="" if has_bytes else "hsp"),
        *(identifier("linkingEventIdentifier", event) for event in events),
        *(
            identifier("linkingRightsStatementIdentifier", s)
            for s, _, _ in rights_statements(graph, node)
        ),
    )
    return entity("object", *children, attributes=f' xsi:type="{category}"')


def rights_statements(graph: Graph, node: str) -> list[tuple[str, str, str]]:
    """Return each rights statement's IRI, basis and status. In XML, a status is part of one."""
    statuses = graph.links(node, v.PREMIS + "rightsStatus")
    found = [(s, basis, s) for s in statuses for basis in graph.links(s, v.PREMIS + "basis")[:1]]
    bases = graph.links(node, v.DCT + "rights")
    covered = {basis for _, basis, _ in found}
    # A licence with local rules is one statement; the bare licence beside it would deny them.
    covered.update(source for basis in bases for source in graph.links(basis, v.SOURCE))
    return found + [(basis, basis, "") for basis in bases if basis not in covered]


def _name(graph: Graph, node: str) -> str:
    is_environment = graph.types(node, loc_vocabularies.ENVIRONMENT_TYPES.namespace)
    label = "" if is_environment else graph.text(node, v.LABEL)
    return graph.text(node, v.ORIGINAL_NAME) or graph.text(node, v.DCT + "title") or label


def _identifiers(graph: Graph, node: str) -> Iterator[str]:
    yield identifier("objectIdentifier", node)
    kinds = dict.fromkeys(graph.texts(node, v.IDENTIFIER), "local")
    for each in graph.links(node, v.PREMIS + "identifier"):
        kinds[graph.text(each, v.VALUE)] = next(
            map(graph.label, graph.types(each, v.LOCAL)), "local"
        )
    yield from (
        identifier("objectIdentifier", value, kind=kind) for value, kind in kinds.items() if value
    )


def _levels(graph: Graph, node: str) -> Iterator[str]:
    roles = loc_vocabularies.LEVEL_ROLES
    plain = [("", policy) for policy in graph.links(node, v.PREMIS + "policy")]
    for code, policy in plain + graph.by_role(node, roles.namespace, roles.labels):
        if level := graph.text(policy, v.NOTE):
            kinds = graph.types(policy, loc_vocabularies.LEVEL_TYPES.namespace)[:1]
            yield branch(
                "preservationLevel",
                leaf("preservationLevelType", *map(graph.label, kinds)),
                leaf("preservationLevelValue", level),
                leaf("preservationLevelRole", roles.labels.get(code, "")),
                leaf("preservationLevelRationale", *graph.texts(policy, v.PREMIS + "rationale")),
            )


def _significant_properties(graph: Graph, node: str) -> Iterator[str]:
    for policy in graph.links(node, v.PREMIS + "policy"):
        for term in graph.links(policy, v.VALUE):
            kind = leaf("significantPropertiesType", graph.label(term))
            yield branch(
                "significantProperties",
                kind,
                leaf("significantPropertiesValue", graph.text(node, term)),
            )
        for text in graph.texts(policy, v.VALUE):
            yield branch("significantProperties", leaf("significantPropertiesValue", text))


def _characteristics(graph: Graph, node: str) -> str:
    fixities = (
        branch(
            "fixity",
            leaf("messageDigestAlgorithm", _ALGORITHMS.get(kind) or graph.label(kind)),
            leaf("messageDigest", graph.text(each, v.VALUE)),
            leaf(
                "messageDigestOriginator",
                *[*graph.labels(each, v.CREATOR), graph.text(each, v.SOURCE)][:1],
            ),
        )
        for each in graph.links(node, v.FIXITY)
        for kind in graph.types(each, v.HASH, v.LOCAL)[:1]
        if graph.text(each, v.VALUE)
    )
    created = leaf("dateCreatedByApplication", graph.text(node, v.GENERATED_AT))
    applications = [
        leaf("creatingApplicationName", graph.label(each))
        + leaf("creatingApplicationVersion", graph.text(each, v.VERSION))
        for each in graph.links(node, v.CREATOR)
        if v.PROV + "SoftwareAgent" in graph.links(each, v.TYPE)
    ]
    properties = (
        leaf(f"{prefix}:{name}", *graph.texts(node, term))
        for term in graph.all_literals(node)
        for prefix, namespace in (("ebucore", v.EBUCORE), ("pa", v.LOCAL))
        if term.startswith(namespace)
        and (name := term[len(namespace) :]).isascii()
        and name.isidentifier()
    )
    return branch(
        "objectCharacteristics",
        leaf("compositionLevel", graph.text(node, v.COMPOSITION_LEVEL)),
        *fixities,
        leaf("size", graph.text(node, v.SIZE)),
        *(_format(graph, each) for each in graph.links(node, v.FORMAT) or ("unknown",)),
        *(
            branch("creatingApplication", application, created)
            for application in applications or [""]
        ),
        *(_inhibitor(graph, each) for each in graph.links(node, v.INHIBITED_BY)),
        branch("objectCharacteristicsExtension", *properties),
    )


def _format(graph: Graph, node: str) -> str:
    registry = guess = ""
    for link in (v.CLOSE_MATCH, v.EXACT_MATCH):
        for target in graph.links(node, link):
            if puid := puid_in(target):
                key = leaf("formatRegistryKey", puid)
                registry = branch("formatRegistry", leaf("formatRegistryName", "PRONOM"), key)
                guess = "a guess, from the extension or from its being text" * (
                    link == v.CLOSE_MATCH
                )
    name, version = (
        leaf("formatName", graph.label(node)),
        leaf("formatVersion", graph.text(node, v.VERSION)),
    )
    return branch(
        "format", branch("formatDesignation", name, version), registry, leaf("formatNote", guess)
    )


def _inhibitor(graph: Graph, node: str) -> str:
    kind = next(map(graph.label, graph.types(node, v.INHIBITOR_TYPE, v.LOCAL)), "unknown")
    targets = leaf("inhibitorTarget", *graph.labels(node, v.INHIBITS))
    return branch("inhibitors", leaf("inhibitorType", _LOCKS.get(kind, kind)), targets)


def _storage(graph: Graph, node: str) -> Iterator[str]:
    for place in graph.links(node, v.STORED_AT):
        medium = leaf("storageMedium", *graph.labels(place, v.PREMIS + "medium")[:1])
        uri = graph.text(place, v.IDENTIFIER)
        where = identifier("contentLocation", uri, kind="URI") if uri else ""
        yield branch("storage", where, medium)


def _signatures(graph: Graph, node: str) -> Iterator[str]:
    for each in graph.links(node, v.PREMIS + "signature"):
        value, rules = graph.text(each, v.VALUE), graph.text(each, v.PREMIS + "validationRules")
        if value and rules:
            signature = branch(
                "signature",
                leaf("signatureEncoding", "base64"),
                leaf(
                    "signatureMethod",
                    next(map(graph.label, graph.types(each, v.LOCAL, v.LOC)), "unknown"),
                ),
                leaf("signatureValue", value),
                leaf("signatureValidationRules", rules),
                branch("keyInformation", leaf("pa:publicKey", graph.text(each, v.PREMIS + "key"))),
            )
            yield branch("signatureInformation", signature)


def _environment(graph: Graph, node: str) -> Iterator[str]:
    for kind in graph.types(node, loc_vocabularies.ENVIRONMENT_TYPES.namespace)[:1]:
        broader = loc_vocabularies.BROADER_ENVIRONMENT_TYPES.get(kind)
        for level, each in enumerate(filter(None, (broader, kind)), 1):
            yield branch(
                "environmentFunction",
                leaf("environmentFunctionType", graph.label(each)),
                leaf("environmentFunctionLevel", str(level)),
            )
        yield branch(
            "environmentDesignation",
            leaf("environmentName", graph.label(node)),
            leaf("environmentVersion", graph.text(node, v.VERSION)),
            leaf("environmentOrigin", *graph.labels(node, v.CREATOR)[:1]),
            leaf("environmentDesignationNote", *graph.texts(node, v.NOTE)),
        )
        for entry in graph.links(node, v.CLOSE_MATCH):
            registry = leaf("environmentRegistryName", "URI") + leaf(
                "environmentRegistryKey", entry
            )
            yield branch("environmentRegistry", registry)


def _relationships(graph: Graph, node: str, skip: str) -> Iterator[str]:
    def relationship(kind: str, subtype: str, other: str, *more: str) -> str:
        kinds = leaf("relationshipType", kind) + leaf("relationshipSubType", subtype)
        return branch("relationship", kinds, identifier("relatedObjectIdentifier", other), *more)

    for code, other in graph.by_role(
        node, v.RELATIONSHIP, (c for c in _RELATIONSHIP_TYPES if c != skip)
    ):
        yield relationship(
            _RELATIONSHIP_TYPES[code], loc_vocabularies.RELATIONSHIPS.labels[code], other
        )
    for other in graph.links(node, v.EDM + "isNextInSequence"):
        yield relationship("structural", "is next in sequence after", other)
    for each in graph.links(node, v.PREMIS + "dependency"):
        purposes = leaf("relatedEnvironmentPurpose", *graph.labels(each, v.PREMIS + "purpose"))
        how = leaf(
            "relatedEnvironmentCharacteristic", *graph.labels(each, v.PREMIS + "characteristic")[:1]
        )
        for other in graph.links(each, v.RELATIONSHIP + "req"):
            yield relationship("dependency", "requires", other, purposes, how)
