"""`premisagent explain`."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import say, say_json
from premisagent.model.errors import UsageError
from premisagent.model.problems.cures import CommandLines
from premisagent.model.problems.meanings import MEANINGS, nearest_word, words_named

if TYPE_CHECKING:
    from premisagent.rdf.knowledge.terms import Term
    from premisagent.rdf.knowledge.units import Unit

_INDENT = 17
_WIDTH = 100


@options.command(
    "explain", "corrupt", "messageDigest", "1.5.2", "evType:mes", "--skos > premis-units.ttl"
)
@click.argument("term", required=False)
@click.option("--skos", is_flag=True, help="Print every unit as a SKOS concept scheme, in Turtle.")
@options.as_json
def explain_command(term: str | None, skos: bool, as_json: bool) -> int:
    """Say what a file's state or a PREMIS term means.

    TERM is a state such as corrupt or an error's cause, or `states` or `causes` for them all; a
    semantic unit's name or number; or an RDF term as a prefixed name or an IRI.
    """
    from premisagent.rdf.knowledge.lookup import explain

    if skos:
        if term is not None or as_json:
            raise UsageError("--skos prints every unit as Turtle; give it no TERM and no --json")
        from premisagent.rdf.knowledge.skos import concept_scheme

        print(concept_scheme(), end="")
        return 0
    if term is None:
        raise UsageError(
            "give a TERM, such as corrupt, messageDigest, 1.5.2 or premis:fixity; or --skos"
        )
    if states := list(map(_state_document, words_named(term))):
        _tell_states(states, as_json)
        return 0
    try:
        found = explain(term)
    except UsageError:
        if nearest := nearest_word(term):
            raise UsageError(f"{term!r} is not a state; did you mean {nearest}?") from None
        raise
    if as_json:
        terms, units = map(_term_document, found.terms), map(_unit_document, found.units)
        say_json({"terms": list(terms), "units": list(units), "states": []})
        return 0
    for each in found.terms:
        _tell_term(each)
        say()
    for position, unit in enumerate(found.units):
        if position:
            say()
        # Someone who asks about one code does not want the others.
        _tell_unit(unit, with_codes=not found.terms)
    return 0


def _field(label: str, *values: str | None) -> None:
    lines = (line for value in values if value for line in textwrap.wrap(value, _WIDTH - _INDENT))
    for position, line in enumerate(lines):
        say(f"{'' if position else f'  {label}:':{_INDENT}}{line}")


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _state_document(word: str) -> dict[str, Any]:
    cures = map("{0[0]}: `{0[1]}`.".format, CommandLines("PATH").cures(word, [""]))
    code, meaning = MEANINGS[word].exit_code, MEANINGS[word].meaning
    advice = " ".join(cures) or ("What the error says." if code else "Nothing.")
    return {"name": word, "exit_code": code, "meaning": meaning, "advice": advice}


def _tell_states(states: Sequence[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        say_json({"terms": [], "units": [], "states": states})
    for position, state in enumerate([] if as_json else states):
        if position:
            say()
        say(state["name"])
        _field("It means", state["meaning"])
        _field("What to do", state["advice"])
        _field("Exit code", str(state["exit_code"]))


def _tell_term(term: "Term") -> None:
    say(f"{term.name} ({term.kind})")
    _field("Label" if term.vocabulary else "Definition", term.meaning)
    _field("IRI", term.iri)
    _field("Draft name", term.draft_name)
    _field("Use instead", " or ".join(term.use_instead))
    _field("A value of" if term.vocabulary else "Expresses", _listed(term.units))
    _field("Recorded by", _listed(term.commands))


def _tell_unit(unit: "Unit", *, with_codes: bool) -> None:
    from premisagent.rdf.knowledge.terms import codes_for

    say(str(unit))
    _field("Definition", unit.definition)
    _field("Place", " > ".join(map(str, (*unit.ancestors, unit))))
    _field("Parts", *map(str, unit.parts))
    if unit.obligation:
        _field("Obligation", unit.obligation)
        _field("Repeatability", "repeatable" if unit.repeatable else "not repeatable")
        _field("Applies to", _listed(unit.applies_to) or f"the {unit.ancestors[0].name} entity")
    if unit.constructs:
        _field("RDF", unit.constructs[0], *(f"or {other}" for other in unit.constructs[1:]))
    else:
        _field("RDF", "no construct of its own" + ("; see its parts" if unit.parts else ""))
    if with_codes:
        _field("Values", *(f"{code.name}  {code.meaning}" for code in codes_for(unit)))
    _field("Written by", _listed(unit.commands) or "none")
    _field("Note", unit.note)


def _term_document(term: "Term") -> dict[str, Any]:
    return {
        "name": term.name,
        "iri": term.iri,
        "kind": term.kind,
        "meaning": term.meaning,
        "draft_name": term.draft_name,
        "use_instead": term.use_instead,
        "recorded_by": term.commands,
        "units": [unit.number for unit in term.units],
    }


def _unit_document(unit: "Unit") -> dict[str, Any]:
    from premisagent.rdf.knowledge.terms import codes_for

    return {
        "number": unit.number,
        "name": unit.name,
        "iri": unit.iri,
        "definition": unit.definition,
        "ancestors": [{"number": each.number, "name": each.name} for each in unit.ancestors],
        "parts": [{"number": each.number, "name": each.name} for each in unit.parts],
        "obligation": unit.obligation,
        "repeatable": unit.repeatable,
        "applies_to": unit.applies_to,
        "rdf": unit.constructs,
        "values": {code.name: code.meaning for code in codes_for(unit)},
        "commands": unit.commands,
        "note": unit.note or None,
    }
