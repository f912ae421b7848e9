"""Read the values of a profile's keys into literals, IRIs, dates and templates."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import pyoxigraph as ox

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError, suggest
from premisagent.model.record import named_iri
from premisagent.rdf import vocabulary as v
from premisagent.rdf.foreign_statements import plain
from premisagent.rdf.triple_index import Literal, Triple

_T = TypeVar("_T")
Pair = tuple[str, "str | Literal | Node | None"]
PLACEHOLDERS = ("name", "stem", "path", "folder", "folder-name", "uuid")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True, slots=True)
class Node:
    """An IRI, with all the triples that describe it and what it points to."""

    iri: str
    triples: tuple[Triple, ...] = ()


def node(*pairs: Pair, iri: str = "") -> Node:
    """Describe a node by the pairs that have a value. They name it, unless `iri` does."""
    stated = [(p, o.iri if isinstance(o, Node) else o) for p, o in pairs if o is not None]
    iri = iri or named_iri("profile", repr(stated))
    further = (triple for _, o in pairs if isinstance(o, Node) for triple in o.triples)
    return Node(iri, tuple(dict.fromkeys([*((iri, p, o) for p, o in stated), *further])))


def typed(iri: str, kind: str) -> Node:
    """Return a vocabulary's term with its class, since readers rarely fetch the vocabulary."""
    return node((v.TYPE, v.PREMIS + kind), iri=iri)


def text_literal(value: Any) -> Literal:
    return plain(toml.text(value))


def absolute_iri(value: Any) -> str:
    try:
        return ox.NamedNode(toml.text(value)).value
    except ValueError:
        raise UsageError(f"{value!r} is not an address, such as https://example.org/page") from None


def iri_or_label(kind: str) -> Callable[[Any], Node]:
    def read(value: Any) -> Node:
        if re.match(r"(?i)(https?|urn|file|info):\S*$", toml.text(value)):
            return Node(absolute_iri(value))
        return node((v.TYPE, kind), (v.LABEL, text_literal(value)))

    return read


def date(value: Any) -> Literal:
    text = toml.text(value)
    if text.lower() in ("open", ".."):
        return plain("OPEN")
    if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
        with suppress(ValueError):
            datetime.date.fromisoformat((text + "-01-01")[:10])
            return text, v.XSD + {4: "gYear", 7: "gYearMonth", 10: "date"}[len(text)]
    raise UsageError(f'{text!r} is not a date; write it like 2031-06-19, 2031 or "open"')


def day(value: Any) -> Literal:
    found = date(value)
    if found[1] != v.XSD + "date":
        raise UsageError("it must be a whole date, like 2031-06-19")
    return found


def date_range(table: toml.Table, values: Mapping[str, Any]) -> list[Pair]:
    start, end = values.get("start"), values.get("end")
    if start and end and start[0] != "OPEN" and start[0][: len(end[0])] > end[0]:
        raise table.error("end", f"it ends in {end[0]}, before it starts in {start[0]}")
    return [(v.PREMIS + "startDate", start), (v.PREMIS + "endDate", end)]


def one_of(choices: Mapping[str, _T], what: str = "a valid choice") -> Callable[[Any], _T]:
    def read(value: Any) -> _T:
        normalized = {_normalized(key): choice for key, choice in choices.items()}
        given = toml.text(value)
        if _normalized(given) not in normalized:
            hint = suggest(given, choices) if choices else "none is defined"
            raise UsageError(f"{given!r} is not {what}; {hint}")
        return normalized[_normalized(given)]

    return read


def _normalized(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", text.lower())


def template(value: Any) -> str:
    for name in _PLACEHOLDER.findall(toml.text(value)):
        if name not in PLACEHOLDERS:
            raise UsageError(f"{{{name}}} is not a placeholder; {suggest(name, PLACEHOLDERS)}")
    return toml.text(value)


def has_placeholder(text: str) -> bool:
    return _PLACEHOLDER.search(text) is not None


def filled(text: str, values: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: values[match[1]], text)


def composed(value: Any) -> Any:
    """Return TOML's values with all text in NFC, as an editor may save an accent either way."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if isinstance(value, list):
        return list(map(composed, value))
    if not isinstance(value, dict):
        return value
    found = {}
    for key, each in value.items():
        if composed(key) in found:
            raise UsageError(f"{key} is given twice, with its accents saved in two ways")
        found[composed(key)] = composed(each)
    return found


def named_tables(value: Any) -> dict[str, toml.Table]:
    """Read `[section.one]`, `[section.two]`, and so on."""
    section = toml.table(value)
    return section.read({toml.key_name(key): toml.table for key in section.values})
