"""Every class and property of PREMIS can be written by some command, and all of it validates."""

import pytest
from rdflib import OWL, RDF, RDFS, Graph, URIRef

from premisagent.rdf.vocabulary import FROM_DRAFT
from tests.support.files import shared
from tests.support.graphs import LOC, PREMIS


@pytest.mark.parametrize("dialect", ["published", "draft"])
def test_commands_write_the_whole_ontology(rich, cli, dialect):
    ontology = Graph().parse(shared("premis/premis3.owl"))
    kinds = (OWL.Class, OWL.ObjectProperty, OWL.DatatypeProperty)
    wanted = {
        term for kind in kinds for term in ontology.subjects(RDF.type, kind) if term in PREMIS
    }
    root, written = rich("--dialect", dialect), Graph()
    for sidecar in root.rglob("*.premis.ttl"):
        written.parse(data=sidecar.read_bytes(), format="turtle")
    used = {URIRef(FROM_DRAFT.get(str(each), each)) for each in written.predicates()}
    used |= set(written.objects(None, RDF.type))
    used |= {
        parent for term in used for parent in ontology.transitive_objects(term, RDFS.subClassOf)
    }
    if any(term.startswith(LOC["relationshipSubType/"]) for term in used):
        used.add(PREMIS.relationship)
    assert (len(wanted), wanted - used) == (68, set())
    result = cli("validate", root)
    assert (result.code, "warning:" in result.out) == (0, False), result.out
