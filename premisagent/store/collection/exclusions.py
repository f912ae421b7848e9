"""Patterns, in gitignore's syntax, for what a collection leaves out."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from premisagent.model import paths
from premisagent.model.errors import UsageError
from premisagent.model.text import decode
from premisagent.storage.interface import has_file, read_start
from premisagent.store.collection.collection import Collection

if TYPE_CHECKING:
    from pathspec import GitIgnoreSpec

IGNORE_FILE = b".premisignore"
_LARGEST = 1 << 20


@dataclass(frozen=True, slots=True)
class Exclusions:
    """The patterns in force in one folder: the options' first, then the nearest file's."""

    given: "GitIgnoreSpec | None" = None
    from_files: "tuple[tuple[bytes, GitIgnoreSpec], ...]" = ()
    digests: tuple[tuple[bytes, str], ...] = ()
    """Each folder that adds patterns, and what tells whether those have changed."""

    @classmethod
    def of(cls, patterns: tuple[str, ...]) -> "Exclusions":
        if not any(patterns):
            return cls()
        # Only a file has comments, and a NAS has folders such as `#recycle`.
        literal = ("\\" + each if each.startswith("#") else each for each in patterns)
        return cls(_compile(literal, "--exclude"), (), ((b"", _digest(patterns)),))

    def __bool__(self) -> bool:
        return self.given is not None or bool(self.from_files)

    def with_file_in(self, collection: Collection, folder: bytes) -> "Exclusions":
        """Add the folder's ignore file, if it has one. Raises UsageError if that is wrong."""
        path = paths.join(folder, IGNORE_FILE)
        where = os.fsdecode(paths.absolute(collection.root, path))
        if collection.capabilities.is_metered and not has_file(collection.storage, path):
            return self
        try:
            data = read_start(collection.storage, path, _LARGEST + 1)
        except FileNotFoundError:
            return self
        if len(data) > _LARGEST:
            raise UsageError(f"{where} is larger than the limit of 1 MiB")
        try:
            lines = decode(data).split("\n")
        except UnicodeDecodeError as error:
            raise UsageError(f"{where} is not valid {error.encoding}") from None
        specs = ((folder, _compile(lines, where)), *self.from_files)
        digest = _digest([*lines, *(each for _, each in self.digests[-1:])])
        return Exclusions(self.given, specs, (*self.digests, (folder, digest)))

    def covers(self, path: bytes, *, is_folder: bool) -> bool:
        specs = ((b"", self.given), *self.from_files)
        for folder, spec in specs:
            if spec is not None:
                name = os.fsdecode(paths.relative(path, folder) or b"") + "/" * is_folder
                verdict = spec.check_file(name).include
                if verdict is not None:
                    return verdict
        return False


def _digest(patterns: Iterable[str]) -> str:
    return hashlib.sha256(ascii(list(patterns)).encode()).hexdigest()[:16]


def _compile(patterns: Iterable[str], where: str) -> "GitIgnoreSpec":
    from pathspec import GitIgnoreSpec

    try:
        # The others, which it prefers when they are installed, fail on names that are not UTF-8.
        return GitIgnoreSpec.from_lines(patterns, backend="simple")
    except ValueError as error:
        raise UsageError(f"{where}: {error}") from error
    except re.error as error:  # the position is one in the pattern's translation
        raise UsageError(f"{where}: a pattern is wrong: {error.msg}") from error
