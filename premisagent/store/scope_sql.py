"""SQL conditions for what lies at or below a path."""

from typing import Any

from premisagent.model import paths


def below(column: str, folder: bytes) -> tuple[str, tuple[bytes, ...]]:
    """Return SQL that holds where `column` is `folder` or lies in it; `ab` is not in `a`."""
    if not folder:
        return "1", ()
    # "0" is the character after "/".
    sql = f"({column} = ? OR ({column} >= ? AND {column} < ?))"
    return sql, (folder, folder + b"/", folder + b"0")


def within(scope: bytes) -> tuple[str, tuple[Any, ...]]:
    """Return SQL that holds for the file at `scope`, or for all files below it."""
    if not scope:
        return "1", ()
    sql, values = below("folder", scope)
    return f"({sql} OR (folder = ? AND name = ?))", (*values, *paths.split(scope))
