"""Identify formats with siegfried. Import this only in a worker: a Go panic ends the process."""

import re

import pygfried

from premisagent.examine.limits import ALLOWANCE, limit_memory
from premisagent.examine.specimen import Specimen
from premisagent.model.facts import Match
from premisagent.model.record import Agent, Format

_LARGEST_MAPPED = 160 << 20
_PUID = re.compile(r"(x-)?fmt/\d+")


class Siegfried:
    def __init__(self) -> None:
        about = pygfried.identify_many([])
        release = "; ".join(identifier["details"] for identifier in about["identifiers"])
        self.agent = Agent.software("siegfried", about["siegfried"], release)

    def identify(self, specimen: Specimen) -> tuple[list[Match], list[str]]:
        """Return the matches, and the engine's complaints."""
        # siegfried maps a whole file, so its memory would grow with the file's size. Where the
        # mapping is refused it reads through a small buffer, as fast and with the same result.
        large = specimen.size > _LARGEST_MAPPED
        if large:
            limit_memory(min(specimen.size - 1, ALLOWANCE))
        try:
            (answer,) = pygfried.identify(specimen.path, detailed=True)["files"]
        finally:
            if large:
                limit_memory()
        matches, complaints = [], [answer["errors"]] if answer["errors"] else []
        for match in answer["matches"]:
            if not _PUID.fullmatch(match["id"]):
                complaints.append(match["warning"] or "no match")
                continue
            guessed = not _content_decided(match["basis"], match["warning"])
            found = Format.named(match["format"], match["version"], match["id"], guessed)
            mime = match["mime"].partition(",")[0].strip()
            matches.append(
                Match(found, mime, match["basis"], match["warning"], match.get("class", ""))
            )
        return matches, complaints


def _content_decided(basis: str, warning: str) -> bool:
    if "byte match" in basis or "container" in basis:
        return True
    return "text match" in basis and "extension match" in basis and not warning
