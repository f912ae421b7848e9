"""Write the semantic units as a SKOS concept scheme that is tied to the ontology."""

from collections.abc import Iterator

import pyoxigraph as ox

from premisagent.rdf import vocabulary as v
from premisagent.rdf.knowledge.terms import terms, vocabularies_for
from premisagent.rdf.knowledge.units import UNIT_NAMESPACE, Unit, units

SCHEME = v.LOCAL + "semantic-units"
_SEE_ALSO = v.RDFS + "seeAlso"
_PROPERTIES = {
    "obligation": "Whether the unit is mandatory or optional where its container is present.",
    "repeatable": "Whether the unit may occur more than once in its container.",
    "appliesTo": "A category of object that the unit can describe.",
    "writtenBy": "A premisagent command that writes the unit.",
}

_Statement = tuple[str, str, str | ox.Literal]


def concept_scheme() -> str:
    """Return the scheme as Turtle."""
    triples = (
        ox.Triple(ox.NamedNode(s), ox.NamedNode(p), ox.NamedNode(o) if isinstance(o, str) else o)
        for s, p, o in _statements()
    )
    used = ("premis", "dct", "ebucore", "foaf", "prov", "rdf", "rdfs", "skos", "pa")
    prefixes = {prefix: v.PREFIXES[prefix] for prefix in used} | {"unit": UNIT_NAMESPACE}
    turtle = ox.serialize(triples, format=ox.RdfFormat.TURTLE, prefixes=prefixes) or b""
    return turtle.decode().replace(" .\nunit:", " .\n\nunit:")


def _english(text: str) -> ox.Literal:
    return ox.Literal(text, language="en")


def _statements() -> Iterator[_Statement]:
    yield SCHEME, v.TYPE, v.SKOS + "ConceptScheme"
    yield SCHEME, v.SKOS + "prefLabel", _english("Semantic units of PREMIS 3.0")
    yield SCHEME, _SEE_ALSO, v.PREMIS
    for unit in units().values():
        if not unit.ancestors:
            yield SCHEME, v.SKOS + "hasTopConcept", unit.iri
    for name, meaning in _PROPERTIES.items():
        yield v.LOCAL + name, v.TYPE, v.RDF + "Property"
        yield v.LOCAL + name, v.COMMENT, _english(meaning)
    for unit in units().values():
        for predicate, value in (*_concept(unit), *_usage(unit)):
            yield unit.iri, predicate, value
    for term in terms().values():
        if term.iri.startswith(v.PREMIS):
            yield from ((term.iri, v.RDFS + "isDefinedBy", unit.iri) for unit in term.units)


def _concept(unit: Unit) -> Iterator[tuple[str, str | ox.Literal]]:
    yield v.TYPE, v.SKOS + "Concept"
    yield v.SKOS + "inScheme", SCHEME
    yield v.SKOS + "notation", ox.Literal(unit.number)
    yield v.SKOS + "prefLabel", _english(unit.name)
    yield v.SKOS + "definition", _english(unit.definition)
    if unit.ancestors:
        yield v.SKOS + "broader", unit.ancestors[-1].iri
    else:
        yield v.SKOS + "topConceptOf", SCHEME
    yield from ((v.SKOS + "narrower", part.iri) for part in unit.parts)


def _usage(unit: Unit) -> Iterator[tuple[str, str | ox.Literal]]:
    if unit.obligation:
        yield v.LOCAL + "obligation", ox.Literal(unit.obligation.value)
        yield v.LOCAL + "repeatable", ox.Literal(bool(unit.repeatable))
    yield from ((v.LOCAL + "appliesTo", ox.Literal(category)) for category in unit.applies_to)
    yield from ((v.LOCAL + "writtenBy", ox.Literal(command)) for command in unit.commands)
    yield from ((v.SKOS + "example", ox.Literal(construct)) for construct in unit.constructs)
    if unit.note:
        yield v.SKOS + "scopeNote", _english(unit.note)
    # SKOS's mapping properties would turn the ontology's classes and properties into concepts.
    # A code in a construct is only an example, so the link goes to its whole vocabulary.
    yield from ((_SEE_ALSO, terms()[n].iri) for n in unit.terms if not terms()[n].vocabulary)
    yield from ((_SEE_ALSO, vocabulary.iri) for vocabulary in vocabularies_for(unit))
