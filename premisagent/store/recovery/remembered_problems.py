"""The file in which a user remembers a catalog's open problems, for `restored_catalog.py`."""

import contextlib
import json
import os
from base64 import b64decode, b64encode
from typing import Any, NamedTuple

from premisagent.model.states import State
from premisagent.storage.local import no_follow
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import Collection
from premisagent.store.locate import user_memory

MOST = 1_000
LARGEST_RECORD = 16_000
_FOLDER = "open-problems"


class KnownFile(NamedTuple):
    id: int
    revision: int
    lineage: str
    state: str
    detail: str
    path: bytes
    sidecar_in_mirror: bool
    record: bytes
    """Compressed; empty if it is too large."""


class KnownPackage(NamedTuple):
    path: bytes
    detail: str
    run: int
    """The catalog's latest run when it was found invalid."""


class KnownProblems(NamedTuple):
    files: list[KnownFile]
    packages: list[KnownPackage]


class ProblemMemory:
    """A catalog is known by when its first run began, which no restore or relocation changes.

    Its root is known by its birth time where there is one: a rename keeps that, and a replica that
    is mounted at the same path has another.
    """

    def __init__(self, collection: Collection, catalog: Catalog) -> None:
        is_mounted = collection.capabilities.is_mounted
        born = no_follow.birth_time(collection.root, b"") if is_mounted else None
        key = f"{run_history.first_started(catalog)!r} {born or collection.root!r}"
        self._file = user_memory.file_for(key.encode(), _FOLDER)

    def read(self) -> KnownProblems:
        try:
            with open(self._file, "rb") as file:
                files, packages = json.loads(file.read(1 << 26))
            return KnownProblems(
                [_known_file(*row) for row in files],
                [KnownPackage(b64decode(path), str(why), int(run)) for path, why, run in packages],
            )
        except (OSError, ValueError, TypeError, OverflowError, RecursionError):
            return KnownProblems([], [])

    def write(self, problems: KnownProblems, known: KnownProblems) -> None:
        """`known` is what was read."""
        problems = KnownProblems(sorted(problems.files), sorted(problems.packages))
        if not any(problems) and any(known):
            self.forget()
        elif problems != known:
            with contextlib.suppress(OSError):
                text = json.dumps(problems, default=lambda data: b64encode(data).decode())
                user_memory.write(self._file, text)

    def forget(self) -> None:
        with contextlib.suppress(OSError):
            os.unlink(self._file)


def _known_file(*row: Any) -> KnownFile:
    number, revision, lineage, state, detail, path, in_mirror, record = row
    return KnownFile(
        int(number),
        int(revision),
        str(lineage),
        State(state).value,
        str(detail),
        b64decode(path),
        bool(in_mirror),
        b64decode(record),
    )
