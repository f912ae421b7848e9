"""What a list, a bag or an OCFL object claims, in terms of this collection's paths."""

from dataclasses import dataclass, field

from premisagent.model.lifecycle import Supplied
from premisagent.model.problems.causes import Problem


@dataclass
class Delivery:
    scopes: list[bytes] = field(default_factory=list)
    claims: dict[bytes, list[Supplied]] = field(default_factory=dict)
    absent: set[bytes] = field(default_factory=set)
    unlisted_in: list[bytes] = field(default_factory=list)
    """The folders in which every file ought to be listed."""
    is_bag: bool = False
    is_ocfl: bool = False
    checked_apart: set[bytes] = field(default_factory=set)
    """Files that match a digest which is not that of their bytes, and so is not recorded."""
    not_recorded: dict[bytes, str] = field(default_factory=dict)
    """Absent files that are reported but get no record, and why."""
    errors: list[Problem] = field(default_factory=list)
    manifests: set[bytes] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """What makes a bag or an OCFL object invalid, apart from its files' digests."""

    faults_by_folder: dict[bytes, list[str]] = field(default_factory=dict)
    """The same faults, for each OCFL object and for their storage root."""

    def add(self, path: bytes, supplied: Supplied, *, present: bool) -> None:
        self.claims.setdefault(path, []).append(supplied)
        if not present:
            self.absent.add(path)
