"""SQL conditions for what lies at or below a path."""

from typing import Any

from premisagent.model import paths
from premisagent.store.catalog.migrations import DAY_OF

_GROUP = "validity, state, excluded, day, files, bytes, earliest, latest"
_AS_A_GROUP = (
    f"SELECT folder, puid, validity, state, excluded, {DAY_OF.format('files')} AS day, 1 AS files, "
    "coalesce(size, 0) AS bytes, checked_at AS earliest, checked_at AS latest FROM files"
)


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


def stretches(scope: bytes) -> list[tuple[str, tuple[bytes, ...]]]:
    """Return `within` in parts, each of them one stretch of an index on folder and name."""
    if not scope:
        return [("1", ())]
    return [
        ("folder = ? AND name = ?", paths.split(scope)),
        ("folder = ?", (scope,)),
        ("folder >= ? AND folder < ?", (scope + b"/", scope + b"0")),
    ]


def groups_within(scope: bytes) -> tuple[str, tuple[Any, ...]]:
    """Return a table of groups that add up to a scope's files, as `count_rows.py` has them."""
    return _groups(scope, _GROUP, "subfolder_totals WHERE folder = ?", (scope,))


def groups_by_folder(scope: bytes) -> tuple[str, tuple[Any, ...]]:
    """The same, in many more rows: each has its files' own folder, and their format."""
    span = ("folder >= ? AND folder < ?", (scope + b"/", scope + b"0"))
    sql, values = span if scope else ("folder > x''", ())
    return _groups(scope, f"folder, puid, {_GROUP}", f"folder_totals WHERE {sql}", values)


def _groups(
    scope: bytes, columns: str, further_below: str, its_values: tuple[Any, ...]
) -> tuple[str, tuple[Any, ...]]:
    sql, values = below("folder", scope)
    sources = (
        "folder_totals WHERE folder = ?",
        further_below,
        f"totals_changes WHERE {sql}",
        f"({_AS_A_GROUP} WHERE folder = ? AND name = ?)",
    )
    union = " UNION ALL ".join(f"SELECT {columns} FROM {each}" for each in sources)
    return f"({union})", (scope, *its_values, *values, *paths.split(scope))
