"""What a manifest or a bag claims, in terms of this collection's paths."""

import os
from dataclasses import dataclass, field

from premisagent.manifests.reading import LARGEST
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Supplied
from premisagent.model.quantities import size_in_words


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


def read_limited(descriptor: int) -> bytes:
    with os.fdopen(descriptor, "rb") as file:
        too_large = os.fstat(descriptor).st_size > LARGEST
        data = b"" if too_large else file.read(LARGEST + 1)
    if too_large or len(data) > LARGEST:
        raise UsageError(f"it is larger than the limit of {size_in_words(LARGEST)}; split it")
    return data
