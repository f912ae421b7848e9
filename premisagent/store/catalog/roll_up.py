"""Add the changes that triggers have noted to the totals of each folder, and of all above it."""

import sqlite3
from typing import Any

_AT_A_TIME = 20_000
_FOLDER_KEY = "folder, validity, state, excluded, day, puid"
_TREE_KEY = "folder, validity, state, excluded, day"
_Groups = dict[tuple[Any, ...], tuple[Any, ...]]
"""From a key to files, bytes, and the earliest and latest check."""


def roll_up(sql: sqlite3.Connection) -> None:
    """Call this at the end of a transaction: a thousand files are mostly in a few groups."""
    while first := sql.execute("SELECT min(rowid) FROM totals_changes").fetchall()[0][0]:
        part = f"FROM totals_changes WHERE rowid < {first + _AT_A_TIME}"
        sums = "sum(files), sum(bytes), min(earliest), max(latest)"
        rows = sql.execute(f"SELECT {_FOLDER_KEY}, {sums} {part} GROUP BY {_FOLDER_KEY}")
        groups = {row[:6]: row[6:] for row in rows}
        _store(sql, "folder_totals", _FOLDER_KEY, groups)
        _store(sql, "subfolder_totals", _TREE_KEY, _of_folders_above(groups))
        sql.execute(f"DELETE {part}")


def _of_folders_above(groups: _Groups) -> _Groups:
    above: _Groups = {}
    while groups:
        parents: _Groups = {}
        for key, amounts in groups.items():
            if key[0]:
                _add(parents, (key[0].rpartition(b"/")[0], *key[1:5]), amounts)
        for key, amounts in parents.items():
            _add(above, key, amounts)
        groups = parents
    return above


def _add(groups: _Groups, key: tuple[Any, ...], more: tuple[Any, ...]) -> None:
    if known := groups.get(key):
        times = [each for each in (*known[2:], *more[2:]) if each is not None] or [None]
        more = (known[0] + more[0], known[1] + more[1], min(times), max(times))
    groups[key] = more


def _store(sql: sqlite3.Connection, table: str, key: str, groups: _Groups) -> None:
    marks = ", ".join("?" for _ in key.split(","))
    sql.executemany(
        f"INSERT INTO {table} ({key}, files, bytes, earliest, latest) VALUES ({marks}, ?, ?, ?, ?) "
        "ON CONFLICT DO UPDATE SET files = files + excluded.files, bytes = bytes + excluded.bytes, "
        "earliest = coalesce(min(earliest, excluded.earliest), earliest), "
        "latest = coalesce(max(latest, excluded.latest), latest)",
        [group + amounts for group, amounts in groups.items()],
    )
    sql.executemany(
        f"DELETE FROM {table} WHERE ({key}) = ({marks}) AND files = 0",
        [group for group, amounts in groups.items() if amounts[0] <= 0],
    )
