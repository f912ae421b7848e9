"""Identify formats with siegfried. Import this only in a worker: a Go panic ends the process."""

import contextlib
import re
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pygfried

from premisagent.examine.identify.large_files.abridgement import Abridgement
from premisagent.examine.specimen import Abridger, Specimen
from premisagent.examine.workers.memory_limit import ALLOWANCE, limit_memory
from premisagent.model.facts import Match
from premisagent.model.record import Agent, Format

if TYPE_CHECKING:
    from premisagent.examine.identify.large_files.abridge import Skimmer

_SMALLEST_ABRIDGED = 4 << 20
_STUDIED_VERSIONS = re.compile(r"1\.11\.\d+")
"""The argument in `skimming` rests on how these versions search."""
_LARGEST_MAPPED = 160 << 20
_PUID = re.compile(r"(x-)?fmt/\d+")


class Siegfried:
    def __init__(self) -> None:
        about = pygfried.identify_many([])
        self._version, self._created = about["siegfried"], about["created"]
        self._release = "; ".join(identifier["details"] for identifier in about["identifiers"])
        self.agent = Agent.software("siegfried", self._version, self._release)

    def abridger(self, size: int) -> Abridger | None:
        """Return what spares this engine a second reading of a large file."""
        return self.skimmer.skim(size) if size >= _SMALLEST_ABRIDGED and self.skimmer else None

    @cached_property
    def skimmer(self) -> "Skimmer | None":
        if not _STUDIED_VERSIONS.fullmatch(self._version):
            return None
        try:
            from premisagent.examine.identify.large_files import abridge, signature_file, unanchored

            matcher = signature_file.embedded_in(pygfried.__file__, self._created, self._release)
            return abridge.Skimmer(unanchored.signatures_of(matcher))
        except (ImportError, ValueError):  # the search library is not built for every platform
            return None

    def preview(self, specimens: list[Specimen]) -> None:
        with contextlib.suppress(Exception):  # one at a time, the file at fault will show
            by_path = {each.path: each for each in specimens}
            for answer in pygfried.identify_many(list(by_path))["files"]:
                by_path[answer["filename"]].preview = answer

    def identify(self, specimen: Specimen) -> tuple[list[Match], list[str]]:
        """Return the matches, and the engine's complaints."""
        if short := specimen.abridgement:
            with contextlib.suppress(OSError, ValueError):
                return self.identify_abridged(specimen, short)
        return self._read(specimen)

    def identify_abridged(
        self, specimen: Specimen, short: Abridgement
    ) -> tuple[list[Match], list[str]]:
        """Raise ValueError if the evidence cannot be traced back to the file."""
        matches, complaints = self._read(specimen.stand_in(short.data))
        return [replace(each, basis=short.true_basis(each.basis)) for each in matches], complaints

    def _read(self, specimen: Specimen) -> tuple[list[Match], list[str]]:
        # siegfried maps a whole file, so its memory would grow with the file's size. Where the
        # mapping is refused it reads through a small buffer, as fast and with the same result.
        large = specimen.size > _LARGEST_MAPPED
        if large:
            limit_memory(min(specimen.size - 1, ALLOWANCE))
        try:
            answer = specimen.preview or pygfried.identify(specimen.path, detailed=True)["files"][0]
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
