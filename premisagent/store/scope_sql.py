"""SQL conditions for what lies at or below a path."""

from typing import Any

from premisagent.model import paths
from premisagent.store.schema import GROUP_OF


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


def groups_within(scope: bytes) -> tuple[str, tuple[bytes, ...]]:
    """Return a table of the rows of `folder_totals` below a path, or of one for the file there."""
    if not scope:
        return "folder_totals", ()
    sql = (
        "(SELECT * FROM folder_totals WHERE folder = ? UNION ALL "
        "SELECT * FROM folder_totals WHERE folder >= ? AND folder < ? UNION ALL "
        f"SELECT {GROUP_OF.format('files')}, 1, coalesce(size, 0) FROM files "
        "WHERE folder = ? AND name = ?)"
    )
    return sql, (scope, scope + b"/", scope + b"0", *paths.split(scope))
