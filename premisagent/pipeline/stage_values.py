"""The values that go from stage to stage.

    walk -Sighting-> select -Reading-> examine -Examined-> match -Matches-> decide -Outcome-> commit

Any stage may also give an `Outcome`, which the stages after it pass on to the commit untouched.
"""

from enum import Enum, auto
from typing import NamedTuple

from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.facts import Access, Facts, Job, Result
from premisagent.model.inspection import Fault
from premisagent.model.problems.causes import Problem
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.store.catalog.entry import Entry
from premisagent.store.collection.sidecars import Place
from premisagent.store.records.change_set import Change, ChangeSet
from premisagent.store.records.lookup import Lookup


class Report(NamedTuple):
    """What is said about one path."""

    path: bytes
    state: State | None
    """None: nothing is wrong, but the file was not due for a check."""
    detail: str = ""
    identified: tuple[str, str] | None = None
    accepted: bool = False
    faults: tuple[Fault, ...] = ()
    """What this reading found to be wrong with the file itself."""
    error: Problem | None = None
    """Why not all that was asked for could be done with it."""


class Update(NamedTuple):
    """Changes to records, and what is said once they are committed."""

    change_set: ChangeSet
    reports: tuple[Report, ...] = ()

    @staticmethod
    def of(change: Change, *reports: Report) -> "Update":
        return Update(ChangeSet((change,)), reports)


class PathProblem(NamedTuple):
    """A problem that no file's row can hold, such as a folder that cannot be read."""

    path: bytes
    state: State
    detail: str
    hides_files: bool = False


class LookAgain(NamedTuple):
    """Send a path through the pipeline once more, from the walk. There is no other way back."""

    path: bytes
    in_full: bool = True
    """Take no shortcut with it, and identify it whatever is on record."""
    frees_iri: str = ""
    """A record that was given to the file by a change which was then refused."""


class Counted(NamedTuple):
    """Files that need no word of their own."""

    ok: int = 0
    not_due: int = 0
    excluded: int = 0


class Unrecorded(NamedTuple):
    """A file without a record, in a run that makes none."""

    path: bytes


class NotReached(NamedTuple):
    path: bytes
    size: int
    stamp: str = ""
    """As the walk saw it, if that is known."""


class UnreadStub(NamedTuple):
    """A stub that was not read, as that would recall it."""

    path: bytes


class WouldDownload(NamedTuple):
    """An object that a dry run has left in its bucket."""

    path: bytes
    size: int
    requests: int
    is_new: bool = False
    is_rewritten: bool = False
    """It is no longer the object that was last read."""


class Snapshots(NamedTuple):
    """A folder of the storage's snapshots, which was not entered."""

    folder: bytes


class Exclusion(NamedTuple):
    """Patterns have begun, or ceased, to keep the recorded files at a path from being checked."""

    path: bytes
    excluded: bool


class Patterns(NamedTuple):
    """A digest of the patterns that a folder puts in force."""

    folder: bytes
    digest: str


class Offline(NamedTuple):
    folder: bytes


class StrayTemporary(NamedTuple):
    """An unfinished file of the product's own, which a crash may have left."""

    place: Place


class Message(NamedTuple):
    """A warning. An error is a `Problem`."""

    text: str


class Commit(Enum):
    NOW = auto()
    """What comes next relies on the catalog's having all that came before."""
    IF_DUE = auto()


Countable = (
    Report
    | PathProblem
    | Counted
    | Unrecorded
    | NotReached
    | UnreadStub
    | Snapshots
    | Patterns
    | Offline
    | Message
    | Problem
)
Outcome = Countable | Update | LookAgain | WouldDownload | Exclusion | StrayTemporary | Commit


class CheckToAdd(NamedTuple):
    packed: bytes
    """The record as the catalog stores it, which the sidecar must equal."""
    later_checks: str


class QuickCheck(NamedTuple):
    """A check that is begun without a lookup."""

    entry: Entry
    to_add: CheckToAdd | None
    """None if the check is to go to the row alone."""


class Reading(NamedTuple):
    """A file that a worker is to read."""

    known: Lookup | QuickCheck
    job: Job
    not_after: float | None


class Examined(NamedTuple):
    lookup: Lookup
    result: Result


class QuicklyChecked(NamedTuple):
    check: QuickCheck
    job: Job
    result: Result


class Unchanged(NamedTuple):
    """A recorded file that is not read, since its stat is as it was at the last reading."""

    lookup: Lookup
    record: Record
    access: Access


class Unsettled(NamedTuple):
    """A file that the watcher is going to come back to."""

    path: bytes


class Match(NamedTuple):
    """A file that was read, and the record that belongs to it."""

    lookup: Lookup
    record: Record
    facts: Facts
    moved_from: bytes = b""


class Described(NamedTuple):
    """A new file, whose record its worker has prepared."""

    facts: Facts


class Move(NamedTuple):
    """A match whose row, and perhaps sidecar, have yet to follow the file."""

    match: Match
    old_entry: Entry
    old_sidecar: tuple[Place, str] | None
    displaces: Entry | None


class Moves(NamedTuple):
    """Moves that stand or fall together, as when two files swap names."""

    moves: tuple[Move, ...]


class Decision(NamedTuple):
    """A file's new record and state, which a command's own steps may add to."""

    lookup: Lookup
    record: Record
    found: FileState
    facts: Facts | None
    """None if the file was not read."""
    failed_signature: str = ""
    """Why its signature is not trusted, which stays open until a step clears it."""
    warning: str = ""
