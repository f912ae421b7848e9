"""What `list`, `export` and the search page can be asked for, read as people type it."""

import fnmatch
import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TypeVar

from premisagent.model import paths
from premisagent.model.algorithms import spelled
from premisagent.model.errors import UsageError, suggest
from premisagent.model.standing import ListedState, ListedVerdict, Standing

NO_PUID = "none"
_SHORTEST_DIGEST = 6
_LONGEST_NAME = 1_000
_Word = TypeVar("_Word", bound=StrEnum)


@dataclass(frozen=True)
class NamePattern:
    """Part of a name or, with `*` or `?`, all of it. With a `/` it is held against the path."""

    text: str

    @cached_property
    def glob(self) -> str:
        """It is for the folded name, or for the folded path with a `/` before it."""
        text = folded(self.text)
        if "*" not in text and "?" not in text:
            return f"*{text}*"
        return f"/{text}" if self.is_for_paths and not text.startswith(("/", "*")) else text

    @property
    def is_for_paths(self) -> bool:
        return "/" in self.text

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        return re.compile(fnmatch.translate(self.glob.replace("[", "[[]")))

    def matches(self, subject: bytes) -> bool:
        return self._expression.match(folded(paths.as_text(subject))) is not None

    def matches_file(self, path: bytes) -> bool:
        return self.matches(b"/" + path if self.is_for_paths else paths.split(path)[1])


def folded(text: str) -> str:
    """Macs store an accent apart from its letter, and nobody types it so."""
    return unicodedata.normalize("NFC", text).casefold()


@dataclass(frozen=True)
class DigestStart:
    algorithm: str
    """Empty for any."""
    digits: str


@dataclass(frozen=True, kw_only=True)
class FileFilter:
    """A file has to match each field that is given, by any one of its values."""

    states: tuple[ListedState, ...] = ()
    """Without any, all but `forgotten`."""
    puids: tuple[str, ...] = ()
    verdicts: tuple[ListedVerdict, ...] = ()
    names: tuple[NamePattern, ...] = ()
    digests: tuple[DigestStart, ...] = ()

    def takes(self, standing: Standing) -> bool:
        """Tell whether the states and the verdicts let a file through."""
        if self.verdicts and not (
            standing.validity in self.verdicts or standing.viruses in self.verdicts
        ):
            return False
        fixity = standing.fixity
        return fixity in self.states if self.states else fixity is not ListedState.FORGOTTEN


def _one_of(kind: type[_Word], text: str, what: str) -> _Word:
    try:
        return kind(re.sub(r"[\s_]+", "-", text.strip().lower()))
    except ValueError:
        raise UsageError(f"{text!r} is not {what}; {suggest(text, kind)}") from None


def parse_state(text: str) -> ListedState:
    if text.strip().lower() in ("new", "moved", "skipped"):
        raise UsageError(f"only a run calls a file {text.strip()}; {suggest('', ListedState)}")
    return _one_of(ListedState, text, "a state")


def parse_verdict(text: str) -> ListedVerdict:
    return _one_of(ListedVerdict, text, "a verdict")


def parse_puid(text: str) -> str:
    """Return the empty PUID for `none`."""
    puid = text.strip().lower()
    if puid != NO_PUID and not re.fullmatch(r"(x-)?fmt/[0-9]+", puid):
        raise UsageError(
            f"{text!r} is not a PUID; write it like fmt/353, or {NO_PUID} for files without one"
        )
    return "" if puid == NO_PUID else puid


def parse_name(text: str) -> NamePattern:
    if not text:
        raise UsageError("the name is empty")
    if len(text) > _LONGEST_NAME:
        raise UsageError(f"the name is longer than the limit of {_LONGEST_NAME:,} characters")
    return NamePattern(text)


def parse_digest(text: str) -> DigestStart:
    """Read a digest or its start, as summaries shorten it, with or without its algorithm."""
    name, _, digits = text.strip().lower().rstrip(".…").rpartition(":")
    algorithm = spelled(name) if name else ""
    if algorithm is None or not re.fullmatch(f"[0-9a-f]{{{_SHORTEST_DIGEST},128}}", digits.strip()):
        raise UsageError(
            f"{text!r} is not a digest; give at least its first {_SHORTEST_DIGEST} hexadecimal "
            "digits, like 9f86d081 or md5:098f6bcd"
        )
    return DigestStart(algorithm, digits.strip())
