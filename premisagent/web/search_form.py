"""Read the search form into the filter that `list` uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import unquote_to_bytes

from premisagent.model import file_filter
from premisagent.model.file_filter import FileFilter
from premisagent.model.standing import ListedState
from premisagent.model.states import PROBLEMS
from premisagent.web.addresses import given, given_text
from premisagent.web.collections import ServedCollection
from premisagent.web.site import Site

ANY_PROBLEM = "problem"
_FIELDS = ("name", "digest", "puid", "state", "verdict")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class SearchForm:
    served: ServedCollection | None
    """None for all collections."""
    within: bytes
    typed: dict[str, str]

    @classmethod
    def from_request(cls, site: Site) -> "SearchForm":
        served = site.chosen() if given("in") or len(site.collections) == 1 else None
        within = unquote_to_bytes(given("within")) if served else b""
        return cls(served, within, {name: given_text(name).strip() for name in _FIELDS})

    def filter(self) -> FileFilter:
        """Raise UsageError if a field is wrong."""

        def read(name: str, parse: Callable[[str], _Value]) -> tuple[_Value, ...]:
            return (parse(self.typed[name]),) if self.typed[name] else ()

        is_any = self.typed["state"] == ANY_PROBLEM
        return FileFilter(
            states=tuple(map(ListedState, PROBLEMS))
            if is_any
            else read("state", file_filter.parse_state),
            puids=read("puid", file_filter.parse_puid),
            verdicts=read("verdict", file_filter.parse_verdict),
            names=read("name", file_filter.parse_name),
            digests=read("digest", file_filter.parse_digest),
        )
