"""Notice when a profile's templates give two files the same identifier."""

import os
import sqlite3

from premisagent.profiles.profile import placeholders
from premisagent.profiles.rules import Rule
from premisagent.profiles.values import composed, filled, has_placeholder


class Clashes:
    """What has been given so far spills to a temporary file."""

    def __init__(self, root: bytes) -> None:
        self._root, self._given = root, sqlite3.connect("")
        self._given.execute(
            "CREATE TABLE given (kind, value, path, PRIMARY KEY (kind, value)) WITHOUT ROWID"
        )

    def found(self, path: bytes, rules: list[Rule]) -> list[str]:
        """Return a warning for each identifier of this file that an earlier one has."""
        warnings = []
        for kind, template in (each for rule in rules for each in rule.identifiers):
            # Plain text is meant to be shared, and a UUID never is.
            if "{uuid}" in template or not has_placeholder(template):
                continue
            key = (kind, composed(filled(template, placeholders(path, self._root))))
            self._given.execute("INSERT OR IGNORE INTO given VALUES (?, ?, ?)", (*key, path))
            query = "SELECT path FROM given WHERE kind = ? AND value = ?"
            if (first := self._given.execute(query, key).fetchone()[0]) != path:
                warnings.append(
                    f"{os.fsdecode(first)} and {os.fsdecode(path)} both get the identifier "
                    f"{key[1]}; {{path}} or {{uuid}} would tell them apart"
                )
        return warnings

    def close(self) -> None:
        self._given.close()
