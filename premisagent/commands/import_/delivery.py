"""What a manifest or a bag claims, in terms of this collection's paths."""

from dataclasses import dataclass, field

from premisagent.model.lifecycle import Supplied


@dataclass
class Delivery:
    scopes: list[bytes] = field(default_factory=list)
    claims: dict[bytes, list[Supplied]] = field(default_factory=dict)
    absent: set[bytes] = field(default_factory=set)
    unlisted_in: list[bytes] = field(default_factory=list)
    """The folders in which every file ought to be listed."""
    is_bag: bool = False
    manifests: set[bytes] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """What makes a bag invalid, apart from its files' digests."""

    def add(self, path: bytes, supplied: Supplied, *, present: bool) -> None:
        self.claims.setdefault(path, []).append(supplied)
        if not present:
            self.absent.add(path)
