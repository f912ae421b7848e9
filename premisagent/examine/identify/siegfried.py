"""Identify formats with siegfried. Import this only in a worker: a Go panic ends the process."""

import contextlib
import re
import tempfile
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pygfried

from premisagent.examine.examined_file import Abridger, ExaminedFile
from premisagent.examine.identify import signature_files
from premisagent.examine.identify.large_files.excerpts import Abridgement
from premisagent.examine.workers.memory_limit import ALLOWANCE, limit_memory
from premisagent.model.errors import UsageError
from premisagent.model.facts import Match
from premisagent.model.record import Agent

if TYPE_CHECKING:
    from premisagent.examine.identify.large_files.abridge import AbridgerFactory

_SMALLEST_ABRIDGED = 4 << 20
_ABRIDGEABLE_VERSIONS = re.compile(r"1\.11\.\d+")
"""The argument in `large_files.abridge` rests on how these versions search."""
_LARGEST_MAPPED = 160 << 20
_CONTENT_MATCHES = re.compile("byte match|container|xml match|fourCC")


class Siegfried:
    def __init__(self, signature_file: str = "") -> None:
        """Load a signature file or, without one, the signatures that are built in."""
        self._file = signature_files.read_signature_file(signature_file) if signature_file else None
        self._scanner: Any = _scanner(self._file.data) if self._file else pygfried
        about = self._scanner.identify_many([])
        self._version, self._created = about["siegfried"], about["created"]
        self._release = "; ".join(identifier["details"] for identifier in about["identifiers"])
        # Two builds with other local formats may describe themselves alike.
        which = f"; signature file with SHA-256 {self._file.digest}" if self._file else ""
        self.agent = Agent.software("siegfried", self._version, self._release + which)

    def abridger(self, size: int) -> Abridger | None:
        """Return what spares this engine a second reading of a large file."""
        if size < _SMALLEST_ABRIDGED or not self.abridger_factory:
            return None
        return self.abridger_factory.for_file(size)

    @cached_property
    def abridger_factory(self) -> "AbridgerFactory | None":
        if not _ABRIDGEABLE_VERSIONS.fullmatch(self._version):
            return None
        try:
            # The search library is not built for every platform.
            from premisagent.examine.identify.large_files import abridge, byte_matcher, unanchored

            own = self._file and [signature_files.inflated(self._file.data)]
            files = own or signature_files.built_in()
            matcher = byte_matcher.byte_matcher(files, self._created, self._release)
            return abridge.AbridgerFactory(unanchored.signatures_of(matcher))
        except (ImportError, LookupError, ValueError):
            return None

    def identify_batch(self, batch: list[ExaminedFile]) -> None:
        with contextlib.suppress(Exception):  # one at a time, the file at fault will show
            by_path = {each.path: each for each in batch}
            for answer in self._scanner.identify_many(list(by_path))["files"]:
                by_path[answer["filename"]].batch_answer = answer

    def identify(self, examined: ExaminedFile) -> tuple[list[Match], list[str]]:
        """Return the matches, and the engine's complaints."""
        if abridgement := examined.abridgement:
            with contextlib.suppress(OSError, ValueError):
                return self.identify_abridged(examined, abridgement)
        return self._read(examined)

    def identify_abridged(
        self, examined: ExaminedFile, abridgement: Abridgement
    ) -> tuple[list[Match], list[str]]:
        """Identify an abridgement. Raise ValueError if its evidence does not map to the file."""
        matches, complaints = self._read(examined.with_content(abridgement.data))
        return [
            replace(each, basis=abridgement.original_basis(each.basis)) for each in matches
        ], complaints

    def _read(self, examined: ExaminedFile) -> tuple[list[Match], list[str]]:
        # siegfried maps a whole file, so its memory would grow with the file's size. Where the
        # mapping is refused it reads through a small buffer, as fast and with the same result.
        large = examined.size > _LARGEST_MAPPED
        if large:
            limit_memory(min(examined.size - 1, ALLOWANCE))
        try:
            answer = (
                examined.batch_answer
                or self._scanner.identify(examined.path, detailed=True)["files"][0]
            )
        finally:
            if large:
                limit_memory()
        matches, complaints = [], [answer["errors"]] if answer["errors"] else []
        unknown = []
        for match in answer["matches"]:
            basis, warning = match.get("basis", ""), match.get("warning", "")
            if match["id"] in ("UNKNOWN", ""):
                unknown.append(warning or "no match")
                continue
            found = signature_files.named_format(
                match["id"],
                match.get("format", ""),
                match.get("version", ""),
                guessed=not _content_decided(basis, warning),
            )
            mime = match.get("mime", "").partition(",")[0].strip()
            matches.append(Match(found, mime, basis, warning, match.get("class", "")))
        # A signature file may hold other registries too, each with an answer of its own.
        matches.sort(key=lambda match: not match.format.puid)
        return matches, complaints + ([] if matches else unknown)


def _scanner(data: bytes) -> pygfried.Scanner:
    """Load the very bytes that were read, whatever happens to their file meanwhile."""
    with tempfile.NamedTemporaryFile(suffix=".sig") as copy:
        copy.write(data)
        copy.flush()
        try:
            return pygfried.Scanner(signature=copy.name)
        except pygfried.GoError:
            raise UsageError(
                f"siegfried {pygfried.version()} cannot load it; "
                "it is damaged, or for another version"
            ) from None


def _content_decided(basis: str, warning: str) -> bool:
    if _CONTENT_MATCHES.search(basis):
        return True
    return "text match" in basis and "extension match" in basis and not warning
