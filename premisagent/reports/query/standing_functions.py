"""SPARQL functions that give a file's standing, which its record alone cannot tell."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import pyoxigraph as ox

from premisagent.model import inspection_events
from premisagent.model.text import storable
from premisagent.rdf import vocabulary as v
from premisagent.reports.list_and_count import ListedFile, Standings

Functions = dict[ox.NamedNode, Callable[..., Any]]
_NAMES = ("fixity", "validity", "viruses", "faultTool", "faultNote")
WITHOUT_ANSWERS: Functions = {ox.NamedNode(v.LOCAL + name): lambda *_: None for name in _NAMES}


class StandingFunctions:
    """Each takes a file's IRI, and has no value for one that the catalog does not hold."""

    def __init__(self, standings: Callable[[], Standings]) -> None:
        self._standings = cache(standings)
        self._file = lru_cache(maxsize=64)(self._find)
        self.errors: list[Exception] = []
        """The engine takes an exception for "no value", which would pass for an answer."""

    def all(self) -> Functions:
        answers: tuple[Callable[..., str | None], ...] = (
            lambda file: file.state,
            lambda file: file.standing.validity,
            lambda file: file.standing.viruses,
            self._tool,
            lambda file, kind: next((f.detail for f in file.faults if f.kind == kind), None),
        )
        return dict(zip(WITHOUT_ANSWERS, map(self._as_function, answers), strict=True))

    def _as_function(self, answer: Callable[..., str | None]) -> Callable[..., ox.Literal | None]:
        def function(*terms: ox.NamedNode | ox.Literal) -> ox.Literal | None:
            try:
                iri, *more = (term.value for term in terms)
                said = answer(file, *more) if (file := self._file(iri)) else None
            except (TypeError, ValueError, AttributeError):  # the query's own mistake
                return None
            except Exception as error:
                self.errors.append(error)
                return None
            return None if said is None else ox.Literal(storable(str(said)))

        return function

    def _find(self, iri: str) -> ListedFile | None:
        entry = self._standings().catalog.by_any_version([iri])
        return self._standings().of(entry) if entry and entry.iri == iri else None

    def _tool(self, file: ListedFile, kind: str) -> str | None:
        if not file.entry or kind == file.entry.validity:
            return file.entry.validity_tool if file.entry else None
        if file.invalid_too:
            return file.invalid_too.tool
        record = self._standings().catalog.record(file.entry)
        return (inspection_events.cut_short(record.file) or (None,))[0]
