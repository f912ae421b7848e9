"""The plain data of an inspection: what is asked of a worker, and what each tool answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.record import Agent

FILE_PLACEHOLDER = "{file}"


class Validity(StrEnum):
    """The verdict on a file's bytes themselves, which has nothing to do with their fixity."""

    VALID = "valid"
    INVALID = "invalid"
    INFECTED = "infected"
    UNCHECKED = "unchecked"


class FaultKind(StrEnum):
    """What can be wrong with a file that is just as it was recorded. The gravest is first."""

    INFECTED = "infected"
    INVALID = "invalid"
    CUT_SHORT = "cut-short"


@dataclass(frozen=True, slots=True)
class Fault:
    path: str
    kind: FaultKind
    detail: str

    @property
    def cause(self) -> Cause:
        return Cause(self.kind)


class Family(StrEnum):
    """Formats that the same validators check. Records hold these words."""

    PDF = "PDF"
    JPEG_2000 = "JPEG 2000"
    PNG = "PNG"
    TIFF = "TIFF"
    JPEG = "JPEG"
    GIF = "GIF"
    WAV = "WAV"
    XML = "XML"
    JSON = "JSON"
    GZIP = "gzip"
    ZIP = "ZIP"
    FLAC = "FLAC"
    AIFF = "AIFF"
    AUDIOVISUAL = "audio or video"
    OTHER = "another format"


@dataclass(frozen=True, kw_only=True)
class Inspector:
    """A validator from the configuration."""

    name: str
    command: tuple[str, ...]
    puids: frozenset[str]
    valid: frozenset[int] = frozenset({0})
    invalid: frozenset[int] = frozenset({1})
    unchecked: tuple[tuple[int, str], ...] = ()
    """What other exit codes mean."""
    version_command: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Tools:
    """What a run inspects with, besides the validators that are built in or installed."""

    inspectors: tuple[Inspector, ...] = ()
    clamd: str | None = None
    time_limit: float


@dataclass(frozen=True)
class Identity:
    """What a file has been identified as."""

    puids: tuple[str, ...] = ()
    mime: str = ""
    certain: bool = False
    """A signature decided, not the extension or libmagic."""
    locked: bool = False
    """It cannot be opened without a password or a key."""


@dataclass(frozen=True)
class InspectionRequest:
    tools: Tools
    identity: Identity | None = None
    """None for a file that is to be identified first, and inspected only if it then is."""
    judged_by: frozenset[str] = frozenset()
    """The keys of the tools that have had their say."""


@dataclass(frozen=True)
class Inspection:
    """One tool's answer."""

    tool: Agent
    started: int
    ended: int
    validity: Validity
    messages: tuple[str, ...] = ()
    family: Family | None = None
    """None for a virus check."""
    retry: bool = False
    """It is unchecked for a reason that may pass, such as a time-out."""
    is_unreachable: bool = False
    """The tool did not answer at all."""


def why_incomplete(inspections: tuple[Inspection, ...]) -> Problem | None:
    """Return an error if clamd was not there: a run that was to check for viruses has not."""
    if inspections and inspections[-1].is_unreachable:
        return Problem(Cause.NO_VIRUS_SCANNER, None, inspections[-1].messages[0])
    return None


def faults_in_words(counts: Mapping[FaultKind, int]) -> str:
    return ", ".join(f"{n:,} {kind.replace('-', ' ')}" for kind, n in counts.items() if n)


def tool_key(tool: Agent) -> str:
    """Return a short word for one version of one tool."""
    return tool.iri[-8:]
