"""Write triples as RDF/XML, or refuse those that it cannot hold.

A triple takes 3 µs of CPU here, 15 in rdflib 7.6 and 0.7 in pyoxigraph 0.5. But both write bad XML
for a control character, and pyoxigraph also for a property or a class with no XML name.
"""

import itertools
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import BinaryIO
from xml.parsers import expat
from xml.sax.saxutils import escape

import pyoxigraph as ox

from premisagent.model.errors import UsageError
from premisagent.model.text import xml_safe
from premisagent.rdf import vocabulary as v

_SYNTAX = """RDF ID about parseType resource nodeID datatype Description li aboutEach
    aboutEachPrefix bagID"""
_RESERVED = {v.RDF + name for name in _SYNTAX.split()}
_NO_NAMESPACE = "http://www.w3.org/2000/xmlns/"
_NAME_BACKWARDS = re.compile(r"[\w.-]*[^\W\d]")
_REMEDY = "change it in the sidecar and run scan, or export turtle or ntriples"


def write_rdf_xml(triples: Iterable[ox.Triple], prefixes: Mapping[str, str], out: BinaryIO) -> None:
    known = {namespace: prefix for prefix, namespace in prefixes.items()}

    @cache
    def tags(predicate: str) -> tuple[str, str]:
        namespace, name = _split(predicate)
        if prefix := known.get(namespace):
            return f"{prefix}:{name}", f"{prefix}:{name}"
        return f'{name} xmlns="{escape(namespace)}"', name

    declared = "".join(f'\n  xmlns:{prefix}="{iri}"' for prefix, iri in prefixes.items())
    out.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF{declared}>\n'.encode())
    for subject, group in itertools.groupby(triples, lambda triple: triple.subject):
        properties = "".join(_property(each, *tags(each.predicate.value)) for each in group)
        about = _reference(subject, "about")
        out.write(f"<rdf:Description {about}>\n{properties}</rdf:Description>\n".encode())
    out.write(b"</rdf:RDF>\n")


def _split(predicate: str) -> tuple[str, str]:
    """Return a namespace and a name that make up the IRI."""
    match = _NAME_BACKWARDS.match(predicate[::-1])
    name = match[0][::-1] if match else ""
    namespace = predicate.removesuffix(name)
    if predicate in _RESERVED or namespace == _NO_NAMESPACE:
        raise UsageError(f"RDF/XML reserves the name of the property <{predicate}>; {_REMEDY}")
    try:
        expat.ParserCreate().Parse(f"<{name}/>", True)
    except expat.ExpatError:
        raise UsageError(
            f"RDF/XML cannot hold the property <{predicate}>, which does not end in an XML name "
            f"such as p1; {_REMEDY}"
        ) from None
    return namespace, name


def _reference(node: object, attribute: str) -> str:
    if isinstance(node, ox.BlankNode):
        return f'rdf:nodeID="{node.value}"'
    assert isinstance(node, ox.NamedNode)
    return f'rdf:{attribute}="{escape(node.value)}"'


def _property(triple: ox.Triple, start: str, end: str) -> str:
    value = triple.object
    if isinstance(value, ox.NamedNode | ox.BlankNode):
        return f"  <{start} {_reference(value, 'resource')}/>\n"
    if not isinstance(value, ox.Literal) or value.direction:
        what = "text with a direction" if isinstance(value, ox.Literal) else "a quoted triple"
        raise UsageError(
            f"RDF/XML cannot hold {what}, as the value of {triple.predicate}; {_REMEDY}"
        )
    if value.language:
        start += f' xml:lang="{value.language}"'
    elif (kind := value.datatype.value) != v.XSD + "string":
        start += f' rdf:datatype="{escape(kind)}"'
    # An XML parser reads a bare CR as LF.
    text = escape(xml_safe(value.value)).replace("\r", "&#13;")
    return f"  <{start}>{text}</{end}>\n"
