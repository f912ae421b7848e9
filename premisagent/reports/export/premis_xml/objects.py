"""Build the <object> element of a File, Bitstream, Representation or Intellectual Entity."""

from collections.abc import Iterator

from premisagent.rdf import loc_vocabularies as loc
from premisagent.rdf import vocabulary as v
from premisagent.rdf.puid_to_iri import puid_in
from premisagent.reports.export.premis_xml.markup import Graph, branch, entity, identifier, leaf
from premisagent.reports.export.premis_xml.rights import rights_statements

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
_GUESS = "a guess, from the extension or from its being text"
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
    statements = [iri for iri, _, _ in rights_statements(graph, node)]
    return entity(
        "object",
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
        *(identifier("linkingRightsStatementIdentifier", each) for each in statements),
        attributes=f' xsi:type="{category}"',
    )


def _name(graph: Graph, node: str) -> str:
    is_environment = graph.types(node, loc.ENVIRONMENT_TYPES.namespace)
    label = "" if is_environment else graph.text(node, v.LABEL)
    return graph.text(node, v.ORIGINAL_NAME) or graph.text(node, v.DCT + "title") or label


def _identifiers(graph: Graph, node: str) -> Iterator[str]:
    yield identifier("objectIdentifier", node)
    kinds = dict.fromkeys(graph.texts(node, v.IDENTIFIER), "local")
    for each in graph.links(node, v.PREMIS + "identifier"):
        kinds[graph.text(each, v.VALUE)] = graph.type_label(each, v.LOCAL, default="local")
    for value in filter(None, kinds):
        yield identifier("objectIdentifier", value, kind=kinds[value])


def _levels(graph: Graph, node: str) -> Iterator[str]:
    roles = loc.LEVEL_ROLES
    plain = [("", policy) for policy in graph.links(node, v.PREMIS + "policy")]
    for code, policy in plain + graph.by_role(node, roles.namespace, roles.labels):
        if level := graph.text(policy, v.NOTE):
            kind = graph.type_label(policy, loc.LEVEL_TYPES.namespace, default="")
            yield branch(
                "preservationLevel",
                leaf("preservationLevelType", kind),
                leaf("preservationLevelValue", level),
                leaf("preservationLevelRole", roles.labels.get(code, "")),
                leaf("preservationLevelRationale", *graph.texts(policy, v.PREMIS + "rationale")),
            )


def _significant_properties(graph: Graph, node: str) -> Iterator[str]:
    for policy in graph.links(node, v.PREMIS + "policy"):
        for term in graph.links(policy, v.VALUE):
            kind = leaf("significantPropertiesType", graph.label(term))
            value = leaf("significantPropertiesValue", graph.text(node, term))
            yield branch("significantProperties", kind, value)
        for text in graph.texts(policy, v.VALUE):
            yield branch("significantProperties", leaf("significantPropertiesValue", text))


def _fixities(graph: Graph, node: str) -> Iterator[str]:
    for each in graph.links(node, v.FIXITY):
        kinds, value = graph.types(each, v.HASH, v.LOCAL), graph.text(each, v.VALUE)
        if kinds and value:
            originator = graph.first_label(each, v.CREATOR, graph.text(each, v.SOURCE))
            yield branch(
                "fixity",
                leaf("messageDigestAlgorithm", _ALGORITHMS.get(kinds[0]) or graph.label(kinds[0])),
                leaf("messageDigest", value),
                leaf("messageDigestOriginator", originator),
            )


def _characteristics(graph: Graph, node: str) -> str:
    created = leaf("dateCreatedByApplication", graph.text(node, v.GENERATED_AT))
    applications = [
        leaf("creatingApplicationName", graph.label(each))
        + leaf("creatingApplicationVersion", graph.text(each, v.VERSION))
        for each in graph.links(node, v.CREATOR)
        if graph.is_a(each, v.PROV + "SoftwareAgent")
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
        *_fixities(graph, node),
        leaf("size", graph.text(node, v.SIZE)),
        *(_format(graph, each) for each in graph.links(node, v.FORMAT) or ("unknown",)),
        *(branch("creatingApplication", each, created) for each in applications or [""]),
        *(_inhibitor(graph, each) for each in graph.links(node, v.INHIBITED_BY)),
        branch("objectCharacteristicsExtension", *properties),
    )


def _format(graph: Graph, node: str) -> str:
    registry = note = ""
    for link, remark in ((v.CLOSE_MATCH, _GUESS), (v.EXACT_MATCH, "")):
        for puid in filter(None, map(puid_in, graph.links(node, link))):
            key = leaf("formatRegistryKey", puid)
            registry = branch("formatRegistry", leaf("formatRegistryName", "PRONOM"), key)
            note = leaf("formatNote", remark)
    name = leaf("formatName", graph.label(node))
    version = leaf("formatVersion", graph.text(node, v.VERSION))
    return branch("format", branch("formatDesignation", name, version), registry, note)


def _inhibitor(graph: Graph, node: str) -> str:
    kind = graph.type_label(node, v.INHIBITOR_TYPE, v.LOCAL)
    targets = leaf("inhibitorTarget", *graph.labels(node, v.INHIBITS))
    return branch("inhibitors", leaf("inhibitorType", _LOCKS.get(kind, kind)), targets)


def _storage(graph: Graph, node: str) -> Iterator[str]:
    for place in graph.links(node, v.STORED_AT):
        medium = leaf("storageMedium", graph.first_label(place, v.PREMIS + "medium"))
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
                leaf("signatureMethod", graph.type_label(each, v.LOCAL, v.LOC)),
                leaf("signatureValue", value),
                leaf("signatureValidationRules", rules),
                branch("keyInformation", leaf("pa:publicKey", graph.text(each, v.PREMIS + "key"))),
            )
            yield branch("signatureInformation", signature)


def _environment(graph: Graph, node: str) -> Iterator[str]:
    for kind in graph.types(node, loc.ENVIRONMENT_TYPES.namespace)[:1]:
        broader = loc.BROADER_ENVIRONMENT_TYPES.get(kind)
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
            leaf("environmentOrigin", graph.first_label(node, v.CREATOR)),
            leaf("environmentDesignationNote", *graph.texts(node, v.NOTE)),
        )
        for entry in graph.links(node, v.CLOSE_MATCH):
            key = leaf("environmentRegistryKey", entry)
            yield branch("environmentRegistry", leaf("environmentRegistryName", "URI"), key)


def _relationships(graph: Graph, node: str, skip: str) -> Iterator[str]:
    def relationship(kind: str, subtype: str, other: str, *more: str) -> str:
        kinds = leaf("relationshipType", kind) + leaf("relationshipSubType", subtype)
        return branch("relationship", kinds, identifier("relatedObjectIdentifier", other), *more)

    codes = (code for code in _RELATIONSHIP_TYPES if code != skip)
    for code, other in graph.by_role(node, v.RELATIONSHIP, codes):
        yield relationship(_RELATIONSHIP_TYPES[code], loc.RELATIONSHIPS.labels[code], other)
    for other in graph.links(node, v.EDM + "isNextInSequence"):
        yield relationship("structural", "is next in sequence after", other)
    for each in graph.links(node, v.PREMIS + "dependency"):
        purposes = leaf("relatedEnvironmentPurpose", *graph.labels(each, v.PREMIS + "purpose"))
        characteristic = graph.first_label(each, v.PREMIS + "characteristic")
        how = leaf("relatedEnvironmentCharacteristic", characteristic)
        for other in graph.links(each, v.RELATIONSHIP + "req"):
            yield relationship("dependency", "requires", other, purposes, how)
