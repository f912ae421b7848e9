"""The plain data that goes to a worker, and what comes back.

These have no slots, with which unpickling is several times slower.
"""

import os
import pickle
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from premisagent.model.algorithms import Algorithm, Digests
from premisagent.model.inspection import Inspection, InspectionRequest
from premisagent.model.record import Agent, Format
from premisagent.model.states import State
from premisagent.model.traits import Traits


def stamp_of(stat: os.stat_result) -> str:
    """Return what must stay the same for a file to count as unchanged without being read.

    It is text because nanoseconds after the year 2262 do not fit SQLite's integers.
    """
    return f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"


def stamp_parts(stamp: str) -> tuple[int, int, int, int]:
    """Return the inode, size, mtime and ctime."""
    inode, size, mtime, ctime = map(int, stamp.rstrip("?").split())
    return inode, size, mtime, ctime


def inode_in(stamp: str) -> str:
    return stamp.partition(" ")[0]


def size_in(stamp: str) -> int:
    return int(stamp.split(" ", 2)[1])


def identity_in(stamp: str) -> str:
    """Return the part of a stamp that a rename keeps."""
    return stamp.rpartition(" ")[0]


class Access(NamedTuple):
    """Who may read a file, and so its sidecar."""

    mode: int
    uid: int
    gid: int
    acl: bytes | None = None
    """Its POSIX access control list: empty if it has none, None if nobody has looked."""

    @classmethod
    def of(cls, stat: os.stat_result) -> "Access":
        return cls(stat.st_mode, stat.st_uid, stat.st_gid)


class Kind(StrEnum):
    """What is at a path, in the words that findings use."""

    FILE = "a file"
    FOLDER = "a folder"
    LINK = "a symbolic link"
    PIPE = "a pipe"
    SOCKET = "a socket"
    DEVICE = "a device"
    OTHER = "not a regular file"


class Stat(NamedTuple):
    """What a storage says of a path without reading it. Times are in nanoseconds."""

    kind: Kind
    inode: int
    size: int
    mtime: int
    ctime: int
    access: Access
    is_stub: bool = False
    """It has a size and no blocks, as when its content is on tape."""
    version: str = ""
    """Its id in a bucket that keeps versions, which only an open file knows."""

    @property
    def is_file(self) -> bool:
        return self.kind is Kind.FILE

    @property
    def stamp(self) -> str:
        """As `stamp_of` makes it."""
        return f"{self.inode} {self.size} {self.mtime} {self.ctime}"


class Extra(StrEnum):
    """What can be found out about a file once it has been identified."""

    PROPERTIES = "properties"
    ARCHIVES = "archives"


@dataclass(frozen=True)
class Job:
    """What to find out about one file."""

    root: bytes
    path: bytes
    size: int
    algorithms: tuple[Algorithm, ...]
    expected: frozenset[tuple[Algorithm, str]] = frozenset()
    """Digests on record; if one differs, the file is read a second time."""
    engines_if_same: tuple[str, ...] = ()
    engines_if_different: tuple[str, ...] = ()
    extras: tuple[Extra, ...] = ()
    uncached: bool = False
    failed_steps: tuple[tuple[str, str], ...] = ()
    """Steps that killed or hung a worker on this file, and how; they are not tried again."""
    inspect: InspectionRequest | None = None
    prepare: "Prepare | None" = None
    stamp: str = ""
    """As the walk saw it, if that is known."""

    @property
    def inspects_recorded(self) -> bool:
        """Validators are to see the file, although no engine may."""
        return self.inspect is not None and self.inspect.identity is not None


class Prepare(NamedTuple):
    """Work that the facts lead to for the usual file, which a worker can take off its caller."""

    call: bytes
    """A pickled function of the path, the facts, `argument` and the content of `also_read`."""
    argument: object = None
    also_read: tuple[bytes, bytes] | None = None
    """The root and path of a small file, such as a sidecar."""


@dataclass(frozen=True)
class Match:
    format: Format
    mime: str
    basis: str
    warning: str = ""
    category: str = ""
    """PRONOM's class of the format, such as `Audio`, if the engine tells it."""


@dataclass(frozen=True)
class Identification:
    """One engine's answer."""

    engine: Agent
    started: int
    ended: int
    matches: tuple[Match, ...] = ()
    complaints: tuple[str, ...] = ()
    failed: bool = False


@dataclass(frozen=True)
class Magic:
    """libmagic's answer, asked only where PRONOM leaves a gap."""

    version: str
    label: str
    mime: str


@dataclass(frozen=True)
class Member:
    name: str
    size: int
    digests: Digests
    matches: tuple[Match, ...]
    members: "tuple[Member, ...]"
    is_compressed: bool


@dataclass(frozen=True)
class Extraction:
    """One extractor's answer."""

    extractor: Agent
    subject: str
    started: int
    ended: int
    traits: Traits
    members: tuple[Member, ...]
    complaints: tuple[str, ...]
    failed: bool


@dataclass(frozen=True)
class Facts:
    """What one undisturbed reading of a file showed."""

    stamp: str
    size: int
    mtime: int
    access: Access
    digests: Digests
    started: int
    ended: int
    identifications: tuple[Identification, ...] = ()
    magic: Magic | None = None
    extractions: tuple[Extraction, ...] = ()
    extras: tuple[Extra, ...] = ()
    """Those that were tried; a file may have had nothing for them."""
    caution: str = ""
    """Set if a first reading gave other bytes than the second."""
    inspections: tuple[Inspection, ...] = ()
    prepared: object = None
    """What the job's `prepare` returned, if it was run."""
    folded: bytes = b""
    """The engines' and extractors' answers, pickled, while `prepared` stands for them."""
    version: str = ""
    """Of the object that was read, in a bucket that keeps versions."""

    def with_prepared(self, prepared: object) -> "Facts":
        details = (self.identifications, self.magic, self.extractions)
        folded = pickle.dumps(details, pickle.HIGHEST_PROTOCOL) if self.identifications else b""
        return replace(
            self, identifications=(), magic=None, extractions=(), prepared=prepared, folded=folded
        )

    def unprepared(self) -> "Facts":
        """Return the facts as they were before `with_prepared`."""
        if self.prepared is None:
            return self
        answers, magic, extractions = pickle.loads(self.folded) if self.folded else ((), None, ())
        return replace(
            self,
            identifications=answers,
            magic=magic,
            extractions=extractions,
            prepared=None,
            folded=b"",
        )


@dataclass(frozen=True)
class Unread:
    """Why there are no facts: the file is missing, unreadable or unstable."""

    state: State
    detail: str
    is_archived: bool = False
    """Nothing is wrong with it, but it would have to be restored."""
    is_outage: bool = False
    """The next file is likely to fare no better."""


Result = Facts | Unread
