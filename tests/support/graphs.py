"""Read sidecars with rdflib, which the product does not use to write them."""

from rdflib import DCTERMS, PROV, RDF, SKOS, Graph, Namespace

from tests.support.files import sidecar

PREMIS = Namespace("http://www.loc.gov/premis/rdf/v3/")
LOC = Namespace("http://id.loc.gov/vocabulary/preservation/")
LOCAL = Namespace("urn:x-premisagent:")
EBUCORE = Namespace("http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#")


def last(term):
    return str(term).replace(":", "/").rpartition("/")[2]


class Described:
    def __init__(self, path, at=None):
        self.graph = Graph().parse(data=(at or sidecar(path)).read_bytes(), format="turtle")
        ((self.iri, self.location),) = self.graph.subject_objects(PREMIS.storedAt)

    def value(self, predicate, node=None):
        found = self.graph.value(node or self.iri, predicate, any=False)
        return None if found is None else str(found)

    def values(self, predicate, node=None):
        return sorted(map(str, self.graph.objects(node or self.iri, predicate)))

    @property
    def digests(self):
        return {
            last(kind): self.value(RDF.value, fixity)
            for fixity in self.graph.objects(self.iri, PREMIS.fixity)
            for kind in self.graph.objects(fixity, RDF.type)
            if kind != PREMIS.Fixity
        }

    def puids(self, link=SKOS.exactMatch, node=None):
        formats = self.graph.objects(node or self.iri, DCTERMS.format)
        links = (target for each in formats for target in self.values(link, each))
        return sorted(target.partition("pronom/")[2] for target in links if "pronom/" in target)

    def events(self, code):
        found = self.graph.subjects(RDF.type, LOC[f"eventType/{code}"])
        return sorted(found, key=lambda event: self.graph.value(event, PROV.endedAtTime).value)

    def outcomes(self, code):
        return [last(self.value(PREMIS.outcome, event)) for event in self.events(code)]

    def notes(self, code):
        return " | ".join(n for e in self.events(code) for n in self.values(PREMIS.outcomeNote, e))
