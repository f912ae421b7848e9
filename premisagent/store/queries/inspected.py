"""Ask the catalog which files are cut short, invalid or infected, and how many were inspected."""

from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.inspection import Fault, FaultKind
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import FORGOTTEN, Entry
from premisagent.store.catalog.scope_sql import groups_within, within

# As the index `files_faulty` has it.
FAULTY = "(validity IN ('invalid', 'infected') OR cut_short != '')"
_IS_THERE = f"state NOT IN ('missing', '{FORGOTTEN}')"
_OF_KIND = {
    FaultKind.INFECTED: "validity = 'infected'",
    FaultKind.INVALID: "validity = 'invalid'",
    FaultKind.CUT_SHORT: "cut_short != ''",
}


def _faulty_rows(columns: str, scope: bytes) -> tuple[str, tuple[bytes, ...]]:
    """A file that is gone has no fault. Each part is one stretch of the index."""
    places = (
        [("1", ())]
        if not scope
        else [
            ("folder = ? AND name = ?", paths.split(scope)),
            ("folder = ?", (scope,)),
            ("folder >= ? AND folder < ?", (scope + b"/", scope + b"0")),
        ]
    )
    rows = f"SELECT {columns} FROM files INDEXED BY files_faulty WHERE {FAULTY} AND {_IS_THERE}"
    union = " UNION ALL ".join(f"{rows} AND {sql}" for sql, _ in places)
    return f"({union})", tuple(value for _, values in places for value in values)


def count_faults(catalog: Catalog, scope: bytes) -> dict[FaultKind, int]:
    rows, values = _faulty_rows("validity, cut_short", scope)
    counts = ", ".join(f"count(*) FILTER (WHERE {_OF_KIND[kind]})" for kind in FaultKind)
    found = catalog.sql.execute(f"SELECT {counts} FROM {rows}", values).fetchall()[0]
    return dict(zip(FaultKind, found, strict=True))


def first_faults(
    catalog: Catalog, scope: bytes, most: int
) -> tuple[dict[FaultKind, int], list[Fault]]:
    """Return how many there are of each kind, and the first of each; of the infected, all."""
    counts, found = count_faults(catalog, scope), []
    rows, values = _faulty_rows("id, folder, name, validity, cut_short", scope)
    for kind in filter(counts.get, _OF_KIND):
        first = f"SELECT id FROM {rows} WHERE {_OF_KIND[kind]} ORDER BY folder, name LIMIT ?"
        detail = "cut_short" if kind is FaultKind.CUT_SHORT else "validity_detail"
        query = f"SELECT folder, name, {detail} FROM files WHERE id IN ({first})"
        limit = -1 if kind is FaultKind.INFECTED else most
        for folder, name, words in catalog.sql.execute(query, (*values, limit)):
            found.append((folder, name, words, kind))
    found.sort(key=lambda row: row[:2])
    return counts, [
        Fault(paths.as_text(paths.join(folder, name)), kind, detail)
        for folder, name, detail, kind in found
    ]


def count_validities(catalog: Catalog, scope: bytes) -> dict[str, int]:
    """Files that were never inspected are counted under the empty word."""
    groups, values = groups_within(scope)
    query = f"SELECT validity, sum(files) FROM {groups} WHERE {_IS_THERE} GROUP BY validity"
    return {word: files for word, files in catalog.sql.execute(query, values) if files}


def as_recorded(catalog: Catalog, scope: bytes) -> Iterator[Entry]:
    """Return the files whose verdicts speak for the bytes that are there, and all infected ones."""
    sql, values = within(scope)
    where = f"(state = 'ok' AND NOT excluded OR validity = 'infected' AND {_IS_THERE}) AND {sql}"
    return catalog.rows_where(where + " ORDER BY folder, name", values)
