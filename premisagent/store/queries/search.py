"""Find the rows that a filter may want, in order of folder and name, without reading the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from premisagent.model import paths
from premisagent.model.algorithms import Algorithm
from premisagent.model.file_filter import DigestStart, FileFilter
from premisagent.model.inspection import FaultKind
from premisagent.model.standing import CheckLimits, Evidence
from premisagent.model.states import PROBLEMS
from premisagent.store.catalog import migrations
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import groups_by_folder, within
from premisagent.store.queries.count_rows import FAULTY
from premisagent.store.queries.name_sql import name_condition

Position = tuple[bytes, bytes]
"""A folder and a name."""
START: Position = (b"", b"")
_Condition = tuple[str, tuple[Any, ...]]
_SEEN = ("unrecorded", "left_offline")
_FURTHER_DIGESTS = (
    (migrations.HAS_SECOND, migrations.SECOND_DIGEST),
    (migrations.HAS_THIRD, migrations.THIRD_DIGEST),
)
NO_PATH_PROBLEM = (
    "CAST(iif(folder = x'', name, folder || '/' || name) AS BLOB) "
    "NOT IN (SELECT path FROM troubles)"
)
_NO_ROW = (
    "NOT EXISTS (SELECT 1 FROM files AS f WHERE f.folder = u.folder AND f.name = u.name "
    f"AND state != '{FORGOTTEN}') AND {NO_PATH_PROBLEM}"
)


@dataclass(frozen=True)
class Kinds:
    """The evidence that the wanted files have, and what it takes to know it in a row."""

    evidence: Sequence[Evidence]
    limits: CheckLimits
    is_out_of_reach: Callable[[bytes], bool] | None
    """Of a folder; None if none is."""
    has_path_problem: Callable[[bytes], bool]
    """Whether a name in a folder has a path problem."""


def candidates(
    catalog: Catalog,
    scope: bytes,
    wanted: FileFilter,
    kinds: Kinds | None,
    after: Position,
    *,
    with_subfolders: bool,
) -> Iterator[Entry]:
    """Yield the rows that match, and a few that turn out to be of other `kinds`. None is any."""
    of_rows: list[_Condition] = [("1", ())]
    of_groups: list[_Condition] = []
    if wanted.names:  # first, as the index has the names
        of_rows = [_any([name_condition(catalog, *each) for each in enumerate(wanted.names)])]
    if kinds:
        catalog.sql.create_function("is_out_of_reach", 1, kinds.is_out_of_reach)
        catalog.sql.create_function("has_path_problem", 1, kinds.has_path_problem)
        for conditions, is_row in ((of_rows, True), (of_groups, False)):
            conditions.append(_any([_like(each, kinds, is_row) for each in kinds.evidence]))
    if wanted.puids:
        of_puid = (f"puid IN ({', '.join('?' * len(wanted.puids))})", wanted.puids)
        of_rows, of_groups = [*of_rows, of_puid], [*of_groups, of_puid]
    if few := _few_rows(wanted, kinds):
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
    if of_groups and not few:
        sql, values = _all(of_groups)
        groups, of_scope = groups_by_folder(scope)
        span = f"folder IN (SELECT folder FROM {groups} WHERE {span} AND {sql})"
        ends = [*of_scope, *ends, *values]
    yield from rows(span, *ends)


def _few_rows(wanted: FileFilter, kinds: Kinds | None) -> _Condition | None:
    """Return a query for the ids of all that may match, if some index has little else."""
    if wanted.digests:
        return _digests(wanted.digests)
    if kinds and all(e.is_cut or e.inspected in tuple(FaultKind) for e in kinds.evidence):
        return f"SELECT id FROM files INDEXED BY files_faulty WHERE {FAULTY}", ()
    if kinds and all(each.state in PROBLEMS for each in kinds.evidence):
        return f"SELECT id FROM files WHERE state != 'ok' AND state != '{FORGOTTEN}'", ()
    return None


def _like(evidence: Evidence, kinds: Kinds, is_row: bool) -> _Condition:
    """Return what holds for a row that has some evidence, or else for its `folder_totals`."""
    earliest, latest = ("+checked_at", "+checked_at") if is_row else ("earliest", "latest")
    sql = ["+state = ? AND +excluded = ? AND +validity = ?"]
    values: list[Any] = [evidence.state, evidence.excluded, evidence.inspected]
    if evidence.checked_at is None:
        sql.append(f"{latest} IS NULL")
    else:
        sql.append(f"{latest} >= ? AND {earliest} < ?")
        values += kinds.limits.span_of(evidence.checked_at)
    if is_row:
        sql.append("+cut_short != ''" if evidence.is_cut else "+cut_short = ''")
    if evidence.is_unread_stub:
        sql.append("+folder IN (SELECT folder FROM left_offline)")
    if evidence.path_problem:
        sql.append("has_path_problem(folder)")
    elif kinds.is_out_of_reach:
        sql.append(f"is_out_of_reach(folder) = {evidence.is_out_of_reach:d}")
    return " AND ".join(sql), tuple(values)


def _all(conditions: list[_Condition], joint: str = " AND ") -> _Condition:
    values = tuple(value for _, values in conditions for value in values)
    return joint.join(f"({sql})" for sql, _ in conditions), values


def _any(conditions: list[_Condition]) -> _Condition:
    return _all(conditions, " OR ")


def _digests(digests: tuple[DigestStart, ...]) -> _Condition:
    queries, values = [], []
    for each in digests:
        starts = [f"{name}:{each.digits}" for name in Algorithm if each.algorithm in ("", name)]
        queries += ["SELECT id FROM files WHERE digest >= ? AND digest < ?"] * len(starts)
        values += [bound for start in starts for bound in (start, start + "g")]
        anywhere = f"*{each.algorithm}:{each.digits}*"
        for has_it, its_start in _FURTHER_DIGESTS:
            place = f"files WHERE {has_it} AND {its_start} = ?"
            queries.append(f"SELECT id FROM {place} AND more_digests GLOB ?")
            values += [each.digits[:6], anywhere]
        place = f"files INDEXED BY files_with_fourth_digest WHERE {migrations.HAS_FOURTH}"
        queries.append(f"SELECT id FROM {place} AND more_digests GLOB ?")
        values.append(anywhere)
    return " UNION ALL ".join(queries), tuple(values)


def without_a_row(
    catalog: Catalog, scope: bytes, after: Position, *, stubs: bool
) -> Iterator[Position]:
    """Yield the stubs, or else the other files, that runs have come across and not described."""
    sql, values = _without_a_row(scope, stubs)
    query = f"SELECT folder, name FROM {sql} AND (folder, name) > (?, ?) ORDER BY folder, name"
    return catalog.sql.execute(query, (*values, *after))


def _without_a_row(scope: bytes, stubs: bool) -> _Condition:
    sql, values = within(scope)
    no_stub = (
        "NOT EXISTS (SELECT 1 FROM left_offline AS o WHERE (o.folder, o.name) = (u.folder, u.name))"
    )
    rows = "left_offline AS u WHERE" if stubs else f"unrecorded AS u WHERE {no_stub} AND"
    return f"{rows} {sql} AND {_NO_ROW}", values


def is_without_a_row(catalog: Catalog, path: bytes) -> bool:
    queries = (f"SELECT 1 FROM {each} AS u WHERE folder = ? AND name = ?" for each in _SEEN)
    return any(catalog.value(each, paths.split(path)) for each in queries)


def count_without_a_row(catalog: Catalog, scope: bytes, *, stubs: bool) -> int:
    sql, values = _without_a_row(scope, stubs)
    return int(catalog.value(f"SELECT count(*) FROM {sql}", values))


def puids_within(catalog: Catalog, scope: bytes) -> set[str]:
    groups, values = groups_by_folder(scope)
    return set(catalog.column(f"SELECT DISTINCT puid FROM {groups}", values))
