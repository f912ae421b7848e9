"""What is known about one file: the PREMIS entities of a sidecar."""

import os
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote_from_bytes, unquote_to_bytes

from premisagent.model import bucket_paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.text import readable
from premisagent.model.traits import NO_TRAITS, Traits
from premisagent.model.version import __version__

# Part of the sidecar format: another value would give every shared node another IRI.
_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_URL, "urn:x-premisagent:")
_VARIANT = dict(zip("0123456789abcdef", "89ab" * 4, strict=True))


def new_iri() -> str:
    """Return a random UUID. `uuid.uuid4().urn` takes four times as long."""
    x = os.urandom(16).hex()
    return f"urn:uuid:{x[:8]}-{x[8:12]}-4{x[13:16]}-{_VARIANT[x[16]]}{x[17:20]}-{x[20:]}"


@lru_cache(maxsize=4096)
def named_iri(*parts: str) -> str:
    """Return the same IRI for the same parts, so that merged sidecars share the node."""
    return uuid.uuid5(_NAMESPACE, "\n".join(parts)).urn


class Dialect(StrEnum):
    PUBLISHED = "published"
    DRAFT = "draft"


class EventType(StrEnum):
    """Values are codes of the Library of Congress's eventType vocabulary."""

    MESSAGE_DIGEST_CALCULATION = "mes"
    FORMAT_IDENTIFICATION = "for"
    METADATA_EXTRACTION = "mee"
    FIXITY_CHECK = "fix"
    FILENAME_CHANGE = "fil"
    MODIFICATION = "mod"
    DEACCESSION = "dea"
    RECOVERY = "rec"
    METADATA_MODIFICATION = "mem"
    POLICY_ASSIGNMENT = "poa"
    DIGITAL_SIGNATURE_GENERATION = "dsg"
    DIGITAL_SIGNATURE_VALIDATION = "dig"
    VALIDATION = "val"
    VIRUS_CHECK = "vir"
    APPRAISAL = "app"


class Outcome(StrEnum):
    SUCCESS = "suc"
    WARNING = "war"
    FAIL = "fai"


class AgentKind(StrEnum):
    SOFTWARE = "SoftwareAgent"
    HARDWARE = "HardwareAgent"
    PERSON = "Person"
    ORGANIZATION = "Organization"

    @property
    def is_tool(self) -> bool:
        return self in (AgentKind.SOFTWARE, AgentKind.HARDWARE)


@dataclass(frozen=True)
class Agent:
    iri: str
    kind: AgentKind
    name: str
    version: str = ""
    note: str = ""

    @classmethod
    def named(cls, kind: AgentKind, name: str, version: str = "", note: str = "") -> "Agent":
        return cls(named_iri(kind.name.lower(), name, version, note), kind, name, version, note)

    @classmethod
    def software(cls, name: str, version: str, note: str = "") -> "Agent":
        return cls.named(AgentKind.SOFTWARE, name, version, note)


PREMISAGENT = Agent.software("premisagent", __version__)


@dataclass(frozen=True, slots=True)
class Fixity:
    iri: str
    algorithm: Algorithm
    value: str
    creator: Agent | None = None
    source: str = ""
    """Who supplied the digest, if it was not calculated here."""


@dataclass(frozen=True)
class Format:
    iri: str
    label: str
    version: str = ""
    puid: str = ""
    guessed: bool = False
    """Only the extension, or the fact that it is text, points to this PUID."""
    links: tuple[str, ...] = ()
    """Entries for it in other registries."""
    local_id: str = ""
    """What a signature file calls a format that is not PRONOM's."""

    @classmethod
    def named(
        cls,
        label: str,
        version: str = "",
        puid: str = "",
        guessed: bool = False,
        local_id: str = "",
    ) -> "Format":
        guessed = guessed and bool(puid or local_id)
        iri = named_iri("format", label, version, puid or local_id, "guess" if guessed else "")
        return cls(iri, label, version, puid, guessed, (), local_id)

    @property
    def key(self) -> str:
        """What notes and comparisons call it."""
        return self.puid or self.local_id or self.label

    @property
    def title(self) -> str:
        return self.label if self.version in self.label else f"{self.label} {self.version}"


@dataclass(frozen=True, slots=True)
class Location:
    iri: str
    path: str
    uri: str
    """Empty once the file has been given up."""

    @classmethod
    def at(cls, host: str, path: bytes, iri: str = "", version: str = "") -> "Location":
        if bucket_paths.is_bucket(path):
            address = readable(bucket_paths.address_of(path))
            return cls(iri or new_iri(), address, bucket_paths.uri_of(path, version))
        return cls(iri or new_iri(), readable(path), f"file://{host}{quote_from_bytes(path)}")

    @property
    def exact_path(self) -> bytes:
        if not self.uri:
            path = self.path.encode()
            return bucket_paths.path_at(path) if bucket_paths.is_bucket(path) else path
        if bucket_paths.is_bucket(self.uri):
            return bucket_paths.path_in(self.uri)
        return unquote_to_bytes("/" + self.uri.removeprefix("file://").partition("/")[2])


@dataclass(frozen=True, slots=True)
class Event:
    iri: str
    type: EventType
    started: str
    ended: str
    outcome: Outcome
    notes: tuple[str, ...] = ()
    """What came of it."""
    detail: str = ""
    """How or why it was done."""
    program: Agent = PREMISAGENT
    authorizer: Agent | None = None
    implementer: Agent | None = None
    generated: tuple[str, ...] = ()
    count: int = 1
    """How many identical checks in a row this stands for; its times are those of the latest."""
    first: str = ""
    """When the first of those checks started."""
    clock_resets: int = 0
    """How often the clock had gone back in the file's history. It orders events before times do."""

    @property
    def order(self) -> tuple[int, str]:
        return self.clock_resets, self.started


@dataclass(frozen=True, slots=True)
class File:
    """One sequence of bytes. Size and formats are unknown until those bytes have been seen."""

    iri: str
    original_name: str
    fixities: tuple[Fixity, ...] = ()
    size: int | None = None
    modified: str | None = None
    first_modified: str | None = None
    """The modification time when it was described, if that has changed since."""
    mime: str = ""
    formats: tuple[Format, ...] = ()
    location: Location | None = None
    events: tuple[Event, ...] = ()
    supersedes: str | None = None
    traits: Traits = NO_TRAITS
    members: "tuple[File, ...]" = ()
    is_compressed: bool = False
    """As a member: its container is a compressed form of it, not a package that it is part of."""

    @property
    def composition_level(self) -> int:
        return max((member.composition_level + 1 for member in self.members), default=0)

    def with_members(self) -> "Iterator[File]":
        yield self
        for member in self.members:
            yield from member.with_members()

    @property
    def digests(self) -> frozenset[tuple[Algorithm, str]]:
        """Pairs, as a supplied digest may contradict a calculated one of the same algorithm."""
        return frozenset((fixity.algorithm, fixity.value.lower()) for fixity in self.fixities)

    @property
    def algorithms(self) -> frozenset[Algorithm]:
        return frozenset(fixity.algorithm for fixity in self.fixities)

    @property
    def forgotten(self) -> bool:
        return self.location is not None and not self.location.uri

    def events_of(self, kind: EventType) -> list[Event]:
        return [event for event in self.events if event.type is kind]


class Statement(NamedTuple):
    """A triple, each term in N-Triples syntax."""

    subject: str
    predicate: str
    object: str

    def renamed(self, names: Mapping[str, str]) -> "Statement":
        """Return it with each term that `names` has replaced by its new name."""
        return Statement(*(names.get(term, term) for term in self))


@dataclass(frozen=True, slots=True)
class Record:
    """The content of a sidecar."""

    file: File
    earlier: tuple[File, ...] = ()
    """Superseded versions, and files given up at this path."""
    foreign: tuple[Statement, ...] = ()
    """Whatever else the sidecar says, carried through every rewrite."""
    dialect: Dialect = Dialect.PUBLISHED

    @property
    def first_iri(self) -> str:
        """That of the file's first version, which every copy of its record has, however old."""
        older, iri = {file.iri: file.supersedes for file in self.files}, self.file.iri
        while before := older.pop(iri, None):
            iri = before
        return iri

    @property
    def files(self) -> tuple[File, ...]:
        return (self.file, *self.earlier)

    def versions(self) -> Iterator[File]:
        """Yield the file, the version that it supersedes, and so on back to the first."""
        earlier, file = {each.iri: each for each in self.earlier}, self.file
        yield file
        while file.supersedes in earlier:
            file = earlier.pop(file.supersedes)
            yield file
