"""Match paths against a rule's patterns, which are in gitignore's syntax."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from pathspec import GitIgnoreSpec

from premisagent.model import toml_tables as toml
from premisagent.model.errors import UsageError


@dataclass(frozen=True, slots=True)
class Patterns:
    """Each is matched alone, since in one list a file's pattern outranks a folder's exception."""

    specs: tuple[tuple[GitIgnoreSpec, bool], ...]
    """Each pattern, and whether it selects or excepts."""

    def match(self, path: str) -> bool:
        name = unicodedata.normalize("NFC", path)
        for spec, selects in reversed(self.specs):
            if spec.match_file(name):
                return selects
        return not any(selects for _, selects in self.specs)


def read_patterns(value: Any) -> Patterns:
    patterns = toml.each(toml.text)(value)
    if not patterns or any(re.search(r"\\[\w*]", each) for each in patterns):
        raise UsageError("give at least one pattern, with / between folders")
    return Patterns(tuple((_spec(p.removeprefix("!")), not p.startswith("!")) for p in patterns))


def _spec(pattern: str) -> GitIgnoreSpec:
    if not pattern:
        raise UsageError("! needs a pattern after it")
    # A list has no comments, so `#` starts a name.
    line = re.sub(r"^(?=[#!])", r"\\", re.sub(r"^\./", "/", pattern))
    try:
        # The others, which it prefers when they are installed, fail on names that are not UTF-8.
        return GitIgnoreSpec.from_lines([line], backend="simple")
    except ValueError as error:
        raise UsageError(str(error)) from None
    except re.error as error:
        raise UsageError(f"{pattern} is not a valid pattern: {error.msg}") from None
