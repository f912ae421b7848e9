"""SQL conditions for what lies at or below a path."""

from collections.abc import Sequence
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


def groups_within(scope: bytes) -> list[tuple[str, tuple[bytes, ...]]]:
    """Return each `TABLE WHERE …` that has rows of `folder_totals` for a scope.

    The file at the scope, if there is one, is a group of its own.
    """
    if not scope:
        return [("folder_totals WHERE 1", ())]
    its_own = (
        f"(SELECT {GROUP_OF.format('files')} AS day, 1 AS files, coalesce(size, 0) AS bytes, "
        "checked_at AS earliest, checked_at AS latest FROM files WHERE folder = ? AND name = ?)"
    )
    return [
        ("folder_totals WHERE folder = ?", (scope,)),
        ("folder_totals WHERE folder >= ? AND folder < ?", (scope + b"/", scope + b"0")),
        (f"{its_own} WHERE 1", paths.split(scope)),
    ]


def over_groups(scope: bytes, columns: Sequence[str], where: str) -> tuple[str, tuple[bytes, ...]]:
    """Return a query for some `sum(…)`, `min(…)` or `max(…)` of a scope's groups."""
    inner = ", ".join(f"{column} AS c{number}" for number, column in enumerate(columns))
    outer = ", ".join(f"{column[:3]}(c{number})" for number, column in enumerate(columns))
    parts = groups_within(scope)
    union = " UNION ALL ".join(f"SELECT {inner} FROM {sql} AND {where}" for sql, _ in parts)
    return f"SELECT {outer} FROM ({union})", tuple(value for _, of in parts for value in of)
