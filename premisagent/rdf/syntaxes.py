"""Read anyone's RDF, in any usual syntax, without fetching anything."""

import codecs
import json
import os
import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat

from pyoxigraph import Quad, RdfFormat, parse

from premisagent.model.text import WIDE_MARKS

LARGEST = 128_000_000
MOST_STATEMENTS = 1_000_000
_DEEPEST = 200

EXTENSIONS = {
    b".ttl": RdfFormat.TURTLE,
    b".turtle": RdfFormat.TURTLE,
    b".n3": RdfFormat.TURTLE,
    b".nt": RdfFormat.N_TRIPLES,
    b".nq": RdfFormat.N_QUADS,
    b".trig": RdfFormat.TRIG,
    b".rdf": RdfFormat.RDF_XML,
    b".rdfxml": RdfFormat.RDF_XML,
    b".jsonld": RdfFormat.JSON_LD,
}
_MARKS = (*WIDE_MARKS, (codecs.BOM_UTF8, "utf-8-sig"))
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""")
_XML = re.compile(r"\s*<(\?xml|!|[\w.:-]+\s)")
_XML_ROOT = re.compile(
    r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+"
    r"<(?:[\w.-]+:)?(?:premis|object|event|agent|rights|mets)[\s/>]"
)
_XML_NAMESPACES = ("loc.gov/premis/v3", "info:lc/xmlns/premis-v2", "standards/premis/v1", "/METS/")
_JSON = re.compile(r"\s*(\{\s*\"|\[\s*\{)")
_TURTLE = re.compile(r"(?i)^[ \t]*(@?(prefix|base)\s[^\n]*<|(<[^\s<>]*>|_:\S+)\s+(<|a\s))", re.M)


class UnparseableError(Exception):
    """The bytes are not RDF that can be read here."""


def extension(name: bytes) -> bytes:
    return os.path.splitext(name)[1].lower()


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    declared = _DECLARED.match(data)
    return declared[1].decode() if declared else "utf-8"


def loosely_decoded(data: bytes) -> str:
    try:
        return data.decode(encoding_of(data), errors="replace")
    except (LookupError, UnicodeError):
        return data.decode("latin-1")


def syntax_of(name: bytes, text: str) -> RdfFormat | None:
    """Tell the syntax by the extension, or else by how the text starts."""
    if known := EXTENSIONS.get(extension(name)):
        return known
    if _XML.match(text):
        return RdfFormat.RDF_XML if "22-rdf-syntax-ns#" in text and ":RDF" in text else None
    if _JSON.match(text):
        return RdfFormat.JSON_LD if re.search('"@(context|id|type|graph)"', text) else None
    return RdfFormat.TRIG if _TURTLE.search(text[:65_536]) else None


def is_premis_xml(text: str) -> bool:
    """Tell PREMIS XML or METS by its root, since it may have some RDF embedded."""
    return bool(_XML_ROOT.match(text)) and any(each in text for each in _XML_NAMESPACES)


def read_rdf(name: bytes, data: bytes, base: str) -> list[Quad]:
    """Return the statements of all the document's graphs, as one graph."""
    try:
        text = data.decode(encoding_of(data))
    except (LookupError, UnicodeError) as error:
        raise UnparseableError(f"its text cannot be decoded ({error}); save it as UTF-8") from error
    syntax = syntax_of(name, text)
    if syntax is None:
        raise UnparseableError("it is not Turtle, N-Triples, RDF/XML, JSON-LD, TriG or N-Quads")
    try:
        return _statements(text, syntax, base)
    except UnparseableError:
        if syntax != RdfFormat.TRIG or extension(name) in EXTENSIONS:
            raise
        # TriG takes in Turtle and N-Triples; only N-Quads looks the same and is not.
        with suppress(UnparseableError):
            return _statements(text, RdfFormat.N_QUADS, base)
        raise


def _statements(text: str, syntax: RdfFormat, base: str) -> list[Quad]:
    quads = []
    try:
        if syntax == RdfFormat.RDF_XML:
            text = re.sub(r"\A<\?xml\s[^>]*>", "", text)  # it may name the encoding that was undone
            _check_xml(text)
        elif syntax == RdfFormat.JSON_LD:
            _check_json(json.loads(text), 0)
        for quad in parse(text, syntax, base_iri=base):
            quads.append(Quad(quad.subject, quad.predicate, quad.object))
            if len(quads) > MOST_STATEMENTS:
                raise UnparseableError(
                    f"it has more than the limit of {MOST_STATEMENTS:,} statements; split it"
                )
    except (SyntaxError, ValueError, RecursionError, expat.ExpatError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise UnparseableError(f"it is not valid {syntax.name}: {reason}") from error
    return quads


def _check_json(value: Any, depth: int) -> None:
    if depth > _DEEPEST:
        raise UnparseableError(f"it is nested deeper than the limit of {_DEEPEST} levels")
    if isinstance(value, dict):
        for context in (value.get("@context"), value.get("@import")):
            for each in context if isinstance(context, list) else [context]:
                if isinstance(each, str):
                    raise UnparseableError(
                        f"its context {each} is elsewhere, and nothing is fetched; "
                        "put the context in the document"
                    )
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        _check_json(each, depth + 1)


def _check_xml(text: str) -> None:
    """Refuse what is cut short, which the RDF parser lets by, and entities that fetch or swell."""
    sizes: dict[str, int] = {}
    depth = 0

    def declared(name: str, _parameter: bool, value: str | None, *_: object) -> None:
        if value is None:
            raise UnparseableError(
                f"its entity {name} is elsewhere, and nothing is fetched; write the text in place"
            )
        sizes[name] = len(value) + sum(sizes.get(n, 0) for n in re.findall(r"&([^;&]+);", value))
        if sizes[name] > 2_000 or len(sizes) > 200:
            raise UnparseableError("it is over the limit of 200 entities of 2,000 characters each")

    def step(by: int) -> None:
        nonlocal depth
        depth += by
        if depth > _DEEPEST:
            raise UnparseableError(f"it is nested deeper than the limit of {_DEEPEST} levels")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = declared
    parser.StartElementHandler = lambda *_: step(1)
    parser.EndElementHandler = lambda *_: step(-1)
    parser.Parse(text, True)
    # The RDF parser also takes declarations from inside comments, where the limits miss them.
    if text.count("<!ENTITY") > len(sizes):
        raise UnparseableError("it has an entity that is repeated or commented out; remove that")
    if sum(size * text.count(f"&{name};") for name, size in sizes.items()) > LARGEST:
        raise UnparseableError("its entities expand to more than the size limit; split it")
