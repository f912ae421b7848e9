"""Count a collection's files in the ways that the report shows; only short lists leave SQLite."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from premisagent.model.errors import CatalogDamagedError
from premisagent.model.facts import Extra
from premisagent.store.catalog import run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import within
from premisagent.store.queries.search import NO_PATH_PROBLEM

MOST_ROWS = 100
_COPIES_NAMED = 3
_Row = TypeVar("_Row")


@dataclass(frozen=True)
class FirstRows(Generic[_Row]):
    """The first rows of a list, and the length of all of it."""

    rows: list[_Row]
    total: int


@dataclass(frozen=True)
class Group:
    label: str
    files: int
    bytes: int
    tone: str = ""
    """`good`, `warn`, `bad` or `none`, where its colour means something."""


@dataclass(frozen=True)
class Copies:
    """Files with one digest."""

    paths: list[bytes]
    files: int
    size: int
    spare_bytes: int


@dataclass(frozen=True)
class Duplicates:
    sets: FirstRows[Copies]
    spare_files: int
    spare_bytes: int


class Statistics:
    def __init__(self, catalog: Catalog, scope: bytes) -> None:
        sql, values = within(scope)
        self._catalog, self._scope = catalog, scope
        self._where, self._values = f"{sql} AND state != ?", (*values, FORGOTTEN)

    def _ask(self, columns: str, more: str) -> Iterator[Any]:
        query = f"SELECT {columns} FROM files WHERE {self._where} {more}"
        return self._catalog.sql.execute(query, self._values)

    def _count(self, condition: str) -> int:
        return int(next(self._ask("count(*)", f"AND {condition}"))[0])

    def _files(self, condition: str) -> FirstRows[Entry]:
        where = f"{self._where} AND {condition} ORDER BY folder, name"
        rows = self._catalog.some_where(where, self._values, MOST_ROWS)
        return FirstRows(rows, self._count(condition))

    def runs(self) -> FirstRows[run_history.PastRun]:
        return FirstRows(*run_history.runs_touching(self._catalog, self._scope, MOST_ROWS))

    def unidentified(self) -> FirstRows[Entry]:
        return self._files("puid = ''")

    def mismatches(self) -> FirstRows[Entry]:
        return self._files("instr(remarks, 'mismatch')")

    def guesses(self) -> int:
        return self._count("instr(remarks, 'guess')")

    def locked(self) -> FirstRows[tuple[Entry, str]]:
        """Return files with inhibitors, each with what its record says of them."""
        found = self._files("instr(remarks, 'locked')")
        return FirstRows([(entry, self._inhibitors(entry)) for entry in found.rows], found.total)

    def _inhibitors(self, entry: Entry) -> str:
        try:
            inhibitors = self._catalog.record(entry).file.traits.inhibitors
        except CatalogDamagedError:
            return "its record cannot be read"
        return "; ".join(each.note or ", ".join(each.inhibits) for each in inhibitors)

    def not_examined_for_locks(self) -> int:
        return self._count(
            f"NOT instr(extras, '{Extra.PROPERTIES}') AND NOT instr(remarks, 'locked')"
        )

    def duplicates(self) -> Duplicates:
        # A damaged file is no copy of its twin, and hard links to one file take its space once.
        sound = f"state = 'ok' AND size > 0 AND {NO_PATH_PROBLEM}"
        stored = "count(DISTINCT coalesce(nullif(inode, ''), -id))"
        largest: list[tuple[int, str, int, int]] = []
        sets = spare_files = spare_bytes = 0
        for row in self._ask(
            f"({stored} - 1) * max(size), digest, count(*), max(size)",
            f"AND {sound} GROUP BY digest HAVING count(*) > 1",
        ):
            sets += 1
            spare_bytes += row[0]
            spare_files += row[2] - 1
            (heapq.heappush if len(largest) < MOST_ROWS else heapq.heappushpop)(largest, row)
        where = f"digest = ? AND {sound} AND {self._where} LIMIT {_COPIES_NAMED}"
        rows = []
        for spare, digest, files, size in sorted(largest, reverse=True):
            named = self._catalog.rows_where(where, (digest, *self._values))
            rows.append(Copies(sorted(entry.path for entry in named), files, size, spare))
        return Duplicates(FirstRows(rows, sets), spare_files, spare_bytes)

    def years(self, this_year: int, span: int) -> list[Group]:
        """Return files by the year of their recorded time; wild times are gathered at the ends."""
        first = this_year - span + 1
        year = f"max(min(CAST(substr(modified, 1, 4) AS INTEGER), {this_year + 1}), {first - 1})"
        columns = f"CASE WHEN modified != '' THEN {year} END AS y, count(*), coalesce(sum(size), 0)"
        found = {y: (files, size) for y, files, size in self._ask(columns, "GROUP BY y")}
        usual = [y for y in found if y and first <= y <= this_year]
        labels: dict[int | None, str] = {first - 1: f"Before {first}"} if first - 1 in found else {}
        labels |= {y: str(y) for y in range(min(usual, default=1), max(usual, default=0) + 1)}
        ends = {this_year + 1: "In the future", None: "No date"}
        labels |= {y: label for y, label in ends.items() if y in found}
        return [
            Group(label, *found.get(y, (0, 0)), tone="" if label.isdigit() else "none")
            for y, label in labels.items()
        ]
