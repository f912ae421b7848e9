"""Good checks that went to a file's row alone, and are put into its record whenever that is read.

So a check that spares the sidecar need not unpack the catalog's copy either.
"""

import json
import zlib
from dataclasses import astuple
from functools import lru_cache

from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.event_order import with_clock_resets
from premisagent.model.facts import Facts
from premisagent.model.fixity_check_history import GoodChecks, with_good_checks
from premisagent.model.record import Agent, AgentKind
from premisagent.rdf.sidecar.append_check import rechecked
from premisagent.rdf.sidecar.write import to_turtle
from premisagent.store.collection.sidecars import Place


def one_more(stored: str, facts: Facts, implementer: Agent | None) -> GoodChecks | None:
    """Return the checks of a row's `later_checks` and a new one; None if the clock went back."""
    new = GoodChecks.of(facts, implementer)
    if not stored:
        return new
    earlier = from_text(stored)
    return earlier.then(new) if earlier.started < new.started else None


def as_text(checks: GoodChecks) -> str:
    """It ends in a checksum, as SQLite has none and this is going to be written to a sidecar."""
    iri, number, first, started, ended, note, program, implementer = checks
    text = f"{iri}|{number}|{first}|{started}|{ended}|{note}|{_written(program, implementer)}"
    return f"{text}|{_checksum(text)}"


def from_text(stored: str) -> GoodChecks:
    text, _, checksum = str(stored).rpartition("|")
    if checksum != _checksum(text):
        raise _damaged()
    iri, number, first, started, ended, note, agents = text.split("|", 6)
    return GoodChecks(iri, int(number), first, started, ended, note, *_read(agents))


def put_in(turtle: bytes, stored: str, place: Place) -> bytes:
    """Return a record's text with the checks of a row's `later_checks`."""
    checks = from_text(stored)
    if quickly := rechecked(turtle, checks):
        return quickly
    try:
        return to_turtle(with_clock_resets(with_good_checks(place.parse(turtle), checks)))
    except BadRecordError as error:
        raise _damaged() from error


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


@lru_cache(maxsize=16)
def _written(program: Agent, implementer: Agent | None) -> str:
    return json.dumps([program.version, implementer and astuple(implementer)])


@lru_cache(maxsize=16)
def _read(agents: str) -> tuple[Agent, Agent | None]:
    version, implementer = json.loads(agents)
    if implementer:
        iri, kind, *words = implementer
        implementer = Agent(iri, AgentKind(kind), *words)
    return Agent.software("premisagent", version), implementer


def _damaged() -> CatalogDamagedError:
    return CatalogDamagedError("a record in the catalog is damaged")
