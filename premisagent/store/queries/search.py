"""Find the rows that a filter may want, in order of folder and name, without reading the rest."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from premisagent.model import paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.file_filter import (
    DigestStart,
    FileFilter,
    ListedState,
    ListedVerdict,
)
from premisagent.model.inspection import FaultKind
from premisagent.model.states import PROBLEMS
from premisagent.store.catalog import migrations
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import groups_by_folder, within
from premisagent.store.queries.folder_totals import SOUND
from premisagent.store.queries.inspected import FAULTY
from premisagent.store.queries.name_sql import name_condition

Position = tuple[bytes, bytes]
"""A folder and a name."""
START: Position = (b"", b"")
_Condition = tuple[str, tuple[Any, ...]]
_SEEN = ("unrecorded", "left_offline")
_NO_ROW = (
    "NOT EXISTS (SELECT 1 FROM files AS f WHERE f.folder = u.folder AND f.name = u.name "
    f"AND state != '{FORGOTTEN}') AND CAST(iif(folder = x'', name, folder || '/' || name) AS BLOB) "
    "NOT IN (SELECT path FROM troubles)"
)


@dataclass(frozen=True)
class CheckLimits:
    """What decides the state of a file whose row has no problem."""

    stale: float
    future: float
    may_count: Callable[[bytes], bool] | None
    """Whether any check in a folder may count; None if that holds for all."""
    has_path_problem: Callable[[bytes], bool] | None
    """Whether a name in a folder has a problem that no row holds; None if none has."""


def candidates(
    catalog: Catalog,
    scope: bytes,
    wanted: FileFilter,
    limits: CheckLimits,
    after: Position,
    *,
    with_subfolders: bool,
) -> Iterator[Entry]:
    """Yield the rows that match. Some may turn out to be in another state than was asked for."""
    of_groups, of_rows = _of_groups(catalog, wanted, limits), []
    if wanted.names:  # first, as the index has the names
        of_rows.append(_any([name_condition(catalog, *each) for each in enumerate(wanted.names)]))
    of_rows.append(_with_times(of_groups, "+checked_at", "+checked_at"))
    if wanted.verdicts:
        of_rows.append(_any([_verdict(each, of_rows=True) for each in wanted.verdicts]))

    if few := _few_rows(wanted, limits):
        of_rows.append((f"id IN ({few[0]})", few[1]))
    column = "+folder" if few else "folder"

    def rows(place: str, *values: Any) -> Iterator[Entry]:
        sql, values = _all([(place.replace("FOLDER", column), values), *of_rows])
        return catalog.rows_where(f"{sql} ORDER BY {column}, name", values)

    # In order: a file that the scope names, the rest of one folder, and the folders after that.
    if with_subfolders and paths.split(scope) > after:
        yield from rows("FOLDER = ? AND name = ?", *paths.split(scope))
    folder, name = max(after, (scope, b""))
    if folder == scope or (with_subfolders and paths.relative(folder, scope)):
        yield from rows("FOLDER = ? AND name > ?", folder, name)
    if not with_subfolders:
        return
    span, ends = "FOLDER > ?", [folder]
    if scope:
        span, ends = "FOLDER >= ? AND FOLDER < ?", [max(folder + b"\0", scope + b"/"), scope + b"0"]
    if (wanted.states or wanted.puids or wanted.verdicts) and not few:
        sql, values = _with_times(of_groups, "earliest", "latest")
        groups, of_scope = groups_by_folder(scope)
        span = f"folder IN (SELECT folder FROM {groups} WHERE {span} AND {sql})"
        ends = [*of_scope, *ends, *values]
    yield from rows(span, *ends)


def _few_rows(wanted: FileFilter, limits: CheckLimits) -> _Condition | None:
    """Return a query for the ids of all that may match, if some index has little else."""
    if wanted.digests:
        return _digests(wanted.digests)
    if wanted.verdicts and set(wanted.verdicts) <= set(FaultKind):
        return f"SELECT id FROM files INDEXED BY files_faulty WHERE {FAULTY}", ()
    if wanted.states and set(wanted.states) <= set(PROBLEMS) and not limits.has_path_problem:
        return f"SELECT id FROM files WHERE state != 'ok' AND state != '{FORGOTTEN}'", ()
    return None


def _with_times(conditions: list[_Condition], earliest: str, latest: str) -> _Condition:
    sql, values = _all(conditions)
    return sql.replace("EARLIEST", earliest).replace("LATEST", latest), values


def _all(conditions: list[_Condition], joint: str = " AND ") -> _Condition:
    values = tuple(value for _, values in conditions for value in values)
    return joint.join(f"({sql})" for sql, _ in conditions), values


def _any(conditions: list[_Condition]) -> _Condition:
    return _all(conditions, " OR ")


def _of_groups(catalog: Catalog, wanted: FileFilter, limits: CheckLimits) -> list[_Condition]:
    """Return conditions that hold for a wanted row, and for its row in `folder_totals`."""
    for name in ("may_count", "has_path_problem"):
        if function := getattr(limits, name):
            catalog.sql.create_function(name, 1, function)
    states = [_state(each, limits) for each in wanted.states]
    conditions = [_any(states) if states else ("+state != ?", (FORGOTTEN,))]
    if wanted.puids:
        conditions.append((f"puid IN ({', '.join('?' * len(wanted.puids))})", wanted.puids))
    if wanted.verdicts:
        conditions.append(_any([_verdict(each, of_rows=False) for each in wanted.verdicts]))
    return conditions


def _state(state: ListedState, limits: CheckLimits) -> _Condition:
    counts = "may_count(folder)" if limits.may_count else "1"
    troubled = "(+state = 'ok' AND has_path_problem(folder))" if limits.has_path_problem else "0"
    match state:
        case ListedState.OK:
            span = "LATEST >= ? AND EARLIEST <= ?"
            return f"{span} AND +{SOUND} AND {counts}", (limits.stale, limits.future)
        case ListedState.OVERDUE:
            return f"EARLIEST < ? AND +{SOUND} AND {counts}", (limits.stale,)
        case ListedState.UNCHECKED:
            stubs = "+folder IN (SELECT folder FROM left_offline)"
            void = f"LATEST IS NULL OR LATEST > ? OR {stubs} OR NOT {counts}"
            return f"({void}) AND +{SOUND} OR {troubled}", (limits.future,)
        case ListedState.EXCLUDED:
            return "+state = 'ok' AND +excluded", ()
        case _:
            return f"+state = ? OR {troubled}", (state.value,)


def _verdict(verdict: ListedVerdict, *, of_rows: bool) -> _Condition:
    if verdict is not ListedVerdict.CUT_SHORT:
        return "+validity = ?", ("" if verdict is ListedVerdict.UNINSPECTED else verdict.value,)
    if of_rows:
        return "+cut_short != ''", ()
    return f"+folder IN (SELECT +folder FROM files WHERE {FAULTY} AND +cut_short != '')", ()


def _digests(digests: tuple[DigestStart, ...]) -> _Condition:
    queries, values = [], []
    for each in digests:
        starts = [f"{name}:{each.digits}" for name in Algorithm if each.algorithm in ("", name)]
        queries += ["SELECT id FROM files WHERE digest >= ? AND digest < ?"] * len(starts)
        values += [bound for start in starts for bound in (start, start + "g")]
        anywhere = f"*{each.algorithm}:{each.digits}*"
        for place, start in (
            (
                f"files WHERE {migrations.HAS_SECOND} AND {migrations.SECOND_DIGEST} = ?",
                [each.digits[:6]],
            ),
            (
                f"files WHERE {migrations.HAS_THIRD} AND {migrations.THIRD_DIGEST} = ?",
                [each.digits[:6]],
            ),
            (f"files INDEXED BY files_with_fourth_digest WHERE {migrations.HAS_FOURTH}", []),
        ):
            queries.append(f"SELECT id FROM {place} AND more_digests GLOB ?")
            values += [*start, anywhere]
    return " UNION ALL ".join(queries), tuple(values)


def without_a_row(catalog: Catalog, scope: bytes, after: Position) -> Iterator[Position]:
    """Yield the files that runs have come across and not described."""
    sql, values = within(scope)
    queries = (
        f"SELECT folder, name FROM {table} AS u WHERE {sql} AND (folder, name) > (?, ?) "
        f"AND {_NO_ROW} ORDER BY folder, name"
        for table in _SEEN
    )
    last = None
    for found in heapq.merge(*(catalog.sql.execute(each, (*values, *after)) for each in queries)):
        if found != last:
            yield found
        last = found


def is_without_a_row(catalog: Catalog, path: bytes) -> bool:
    queries = (f"SELECT 1 FROM {each} AS u WHERE folder = ? AND name = ?" for each in _SEEN)
    return any(catalog.sql.execute(each, paths.split(path)).fetchall() for each in queries)


def count_without_a_row(catalog: Catalog, scope: bytes) -> int:
    sql, values = within(scope)
    known = " UNION ".join(f"SELECT folder, name FROM {each} WHERE {sql}" for each in _SEEN)
    query = f"SELECT count(*) FROM ({known}) AS u WHERE {_NO_ROW}"
    return int(catalog.sql.execute(query, values * len(_SEEN)).fetchall()[0][0])


def puids_within(catalog: Catalog, scope: bytes) -> set[str]:
    groups, values = groups_by_folder(scope)
    return {puid for (puid,) in catalog.sql.execute(f"SELECT DISTINCT puid FROM {groups}", values)}
