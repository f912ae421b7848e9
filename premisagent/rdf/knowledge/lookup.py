"""Find the semantic units and RDF terms that a name, a number or an IRI stands for."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass

from premisagent.model.errors import UsageError
from premisagent.rdf import vocabulary as v
from premisagent.rdf.knowledge.terms import Term, prefixes, terms, vocabularies
from premisagent.rdf.knowledge.units import UNIT_NAMESPACE, Unit, units

# People copy these from the guidelines' examples, and spelling alone would suggest the wrong term.
_MISPRINTS = {
    "relsubtype:cot": "relSubType:cmt",
    "relsubtype:cof": "relSubType:cmf",
    "evoutcome:com": "evOutcome:suc",
    "sigencoding:base64": "sigEncoding:bas",
    "sigmethod:dsa-sha1": "sigMethod:dsa",
    "premis:licence": "premis:License",
}
_OTHER_PREFIXES = {
    "dcterms:": "dct",
    "dc:": "dce",
    "acGranted:": "actionsGranted",
    "func:": "inhibitorTarget",
}
_MOST_SUGGESTIONS = 4
_SHORTEST_WORD = 4


@dataclass(frozen=True)
class Explanation:
    terms: tuple[Term, ...]  # empty if a unit was asked for
    units: tuple[Unit, ...]


def explain(text: str) -> Explanation:
    """Return what `text` stands for, or raise UsageError with the nearest known terms."""
    name = _shortened(text.strip().removeprefix("<").removesuffix(">"))
    if named := _units_named(name):
        return Explanation((), named)
    if found := _terms_named(name):
        # A vocabulary is made for its first unit; others only borrow its codes.
        expressed = dict.fromkeys(
            unit for term in found for unit in (term.units[:1] if term.vocabulary else term.units)
        )
        return Explanation(found, tuple(expressed))
    raise UsageError(f"{text!r} is not a semantic unit or a term of PREMIS 3; {_suggestion(name)}")


def _shortened(text: str) -> str:
    """Return an IRI as a number or a prefixed name, with the prefix that the tables use."""
    # A browser's address bar gives https, which none of these namespaces has.
    iri = text.replace("https://", "http://", 1)
    if iri.startswith(UNIT_NAMESPACE):
        return iri.removeprefix(UNIT_NAMESPACE)
    spellings = [(namespace, prefix) for prefix, namespace in prefixes().items()]
    spellings += [(each.name + ":", each.prefix) for each in vocabularies().values()]
    spellings += _OTHER_PREFIXES.items()
    for start, prefix in spellings:
        if iri.lower().startswith(start.lower()):
            return f"{prefix}:{iri[len(start) :]}"
    return text


def _units_named(name: str) -> tuple[Unit, ...]:
    wanted = name.lower().removesuffix(".")
    return tuple(unit for unit in units().values() if wanted in (unit.number, unit.name.lower()))


def _names(term: Term) -> Iterator[str]:
    return filter(None, (term.name, term.draft_name))


def _bare_names(term: Term) -> Iterator[str]:
    yield from (name.partition(":")[2] for name in _names(term))
    if term.vocabulary:
        yield term.meaning


def _terms_named(name: str) -> tuple[Term, ...]:
    # Only letter case tells premis:Fixity from premis:fixity, so the exact spelling goes first.
    if name in terms():
        return (terms()[name],)
    spell = _names if ":" in name else _bare_names
    return tuple(term for term in terms().values() if name.lower() in map(str.lower, spell(term)))


def _suggestion(name: str) -> str:
    if name.startswith("pa:"):
        return f"a term under {v.LOCAL} is defined in each sidecar that uses it"
    if nearest := _nearest(name):
        return f"did you mean {' or '.join(nearest)}?"
    return "give a name (messageDigest), a number (1.5.2) or an RDF term (premis:fixity)"


def _nearest(name: str) -> list[str]:
    if name.lower() in _MISPRINTS:
        return [_MISPRINTS[name.lower()]]
    if name[:1].isdigit():
        return _nearest_numbers(name)
    wanted = name.lower()
    if len(wanted) >= _SHORTEST_WORD:
        # Part of a name, or an everyday word for it, is too unlike the name for difflib.
        containing = [unit.name for unit in units().values() if wanted in unit.name.lower()]
        containing += [u.name for u in units().values() if wanted in u.definition.lower().split()]
        if containing:
            return list(dict.fromkeys(containing))[:_MOST_SUGGESTIONS]
    scored = [
        (difflib.SequenceMatcher(None, spelling.lower(), wanted).ratio(), suggested)
        for spelling, suggested in _spellings(prefixed=":" in name)
    ]
    scored.sort(key=lambda pair: -pair[0])
    # A shared prefix alone makes names look alike, so keep only those close to the best.
    floor = max(0.6, scored[0][0] - 0.1)
    closest = dict.fromkeys(suggested for score, suggested in scored if score >= floor)
    return list(closest)[:_MOST_SUGGESTIONS]


def _spellings(*, prefixed: bool) -> Iterator[tuple[str, str]]:
    """Yield each spelling that someone may have aimed at, with the name to suggest for it."""
    if not prefixed:
        yield from ((unit.name, unit.name) for unit in units().values())
    for term in terms().values():
        yield from ((name, term.name) for name in (_names if prefixed else _bare_names)(term))
        if prefixed and term.vocabulary:
            yield f"{term.vocabulary.prefix}:{term.meaning}", term.name


def _nearest_numbers(number: str) -> list[str]:
    """Return the deepest unit on the way to `number` and its last parts, or else the entities."""
    while number := number.rpartition(".")[0]:
        if unit := units().get(number):
            return [str(each) for each in (unit, *unit.parts[1 - _MOST_SUGGESTIONS :])]
    return [str(unit) for unit in units().values() if not unit.ancestors]
