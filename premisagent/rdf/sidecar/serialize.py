"""Write triples as Turtle.

A sidecar of 70 triples takes 72 µs of CPU here, and 231 µs through the serializer of pyoxigraph
0.5, counting the terms that must be built for it (with IRIs cached; 305 µs without).
"""

import re
from collections.abc import Iterable
from functools import lru_cache

import pyoxigraph as ox

from premisagent.model.record import Statement
from premisagent.rdf import vocabulary as v
from premisagent.rdf.triple_index import STRING, Triple

_PREFIXES = {namespace: prefix for prefix, namespace in v.PREFIXES.items()}
_FURTHER = {namespace: prefix for prefix, namespace in v.FURTHER_PREFIXES.items()}
_PREFIXED = re.compile(r"(.*[/#:])(\w[\w-]*)", re.ASCII)
# Turtle allows C1 controls and direction marks unescaped, but a terminal acts on them.
_UNSAFE = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffe\uffff"
_IN_TEXT, _IN_TERM = re.compile(f'["\\\\{_UNSAFE}]'), re.compile(f"[{_UNSAFE}]")
_ESCAPES = {'"': r"\"", "\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"}
_BARE = {
    v.XSD + "integer": re.compile(r"-?[0-9]+"),
    v.XSD + "decimal": re.compile(r"-?[0-9]+\.[0-9]+"),
    v.XSD + "boolean": re.compile("true|false"),
}


def prefix_declarations(prefixes: dict[str, str]) -> str:
    return "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in prefixes.items())


def paragraphs(triples: Iterable[Triple]) -> str:
    """Return a paragraph, after a blank line, for each run of triples with the same subject.

    No text can pass for the start of a line, since line breaks in literals are escaped.
    """
    parts = []
    last_subject = last_predicate = ""
    for subject, predicate, value in triples:
        if isinstance(value, str):
            term = f"<{value}>" if value[:9] == "urn:uuid:" else iri_term(value)
        elif value[1] == STRING and not _IN_TEXT.search(value[0]):
            term = f'"{value[0]}"'
        else:
            term = _literal(*value)
        if subject != last_subject:
            start = f"<{subject}>" if subject[:9] == "urn:uuid:" else iri_term(subject)
            parts.append(f" .\n\n{start} {_verb(predicate)} {term}")
            last_subject = subject
        elif predicate != last_predicate:
            parts.append(f" ;\n\t{_verb(predicate)} {term}")
        else:
            parts.append(f" , {term}")
        last_predicate = predicate
    return "".join(parts)[3:] + " .\n" if parts else ""


def foreign_paragraphs(statements: Iterable[Statement]) -> tuple[str, dict[str, str]]:
    """Like `paragraphs`; also return the further prefixes that they use."""
    parts, used = [], set[str]()
    last = Statement("", "", "")
    for each in statements:
        verb = "a" if each.predicate == f"<{v.TYPE}>" else _term(each.predicate, used)
        if each.subject != last.subject:
            parts.append(f" .\n\n{_term(each.subject, used)} {verb} ")
        else:
            parts.append(" , " if each.predicate == last.predicate else f" ;\n\t{verb} ")
        parts.append(_term(each.object, used))
        last = each
    text = "".join(parts)[3:] + " .\n" if parts else ""
    return text, {prefix: iri for prefix, iri in v.FURTHER_PREFIXES.items() if iri in used}


@lru_cache(maxsize=4096)
def iri_term(iri: str) -> str:
    match = _PREFIXED.fullmatch(iri)
    if match and match[1] in _PREFIXES:
        return f"{_PREFIXES[match[1]]}:{match[2]}"
    return _IN_TERM.sub(_escaped, str(ox.NamedNode(iri)))  # which refuses what is no IRI


@lru_cache(maxsize=1024)
def _verb(predicate: str) -> str:
    return "a" if predicate == v.TYPE else iri_term(predicate)


def _literal(text: str, datatype: str) -> str:
    if datatype in _BARE and _BARE[datatype].fullmatch(text):
        return text
    quoted = f'"{_IN_TEXT.sub(_escaped, text)}"'
    return quoted if datatype == STRING else f"{quoted}^^{iri_term(datatype)}"


def _term(term: str, used: set[str]) -> str:
    """Shorten a term in N-Triples syntax, which is Turtle as it stands."""
    if term.startswith('"') and term.endswith(">"):
        quoted, _, datatype = term.rpartition("^^")
        return f"{_IN_TERM.sub(_escaped, quoted)}^^{_term(datatype, used)}"
    match = _PREFIXED.fullmatch(term[1:-1]) if term.startswith("<") else None
    if match and (prefix := _PREFIXES.get(match[1]) or _FURTHER.get(match[1])):
        used.add(match[1])
        return f"{prefix}:{match[2]}"
    return _IN_TERM.sub(_escaped, term)


def _escaped(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[0]) or rf"\u{ord(match[0]):04X}"
