"""Ask the catalog which files are cut short, invalid or infected, and how many were inspected."""

from collections import Counter
from collections.abc import Iterator

from premisagent.model.inspection import Fault, FaultKind, Validity
from premisagent.store.catalog import Catalog
from premisagent.store.entry import FORGOTTEN, Entry
from premisagent.store.scope_sql import groups_within, within

# As the index `files_faulty` has it.
FAULTY = "(validity IN ('invalid', 'infected') OR cut_short != '')"
_IS_THERE = f"state NOT IN ('missing', '{FORGOTTEN}')"


def faults(catalog: Catalog, scope: bytes) -> Iterator[Fault]:
    """A file that is gone has none."""
    sql, values = within(scope)
    where = f"id IN (SELECT id FROM files WHERE {FAULTY}) AND {_IS_THERE} AND {sql}"
    for entry in catalog.select(where + " ORDER BY folder, name", values):
        yield from entry.faults


def first_faults(
    catalog: Catalog, scope: bytes, most: int
) -> tuple[dict[FaultKind, int], list[Fault]]:
    """Return how many there are of each kind, and the first of each; of the infected, all."""
    counts, listed = Counter(dict.fromkeys(FaultKind, 0)), []
    for fault in faults(catalog, scope):
        counts[fault.kind] += 1
        if counts[fault.kind] <= most or fault.kind is FaultKind.INFECTED:
            listed.append(fault)
    return dict(counts), listed


def count_validities(catalog: Catalog, scope: bytes) -> dict[str, int]:
    """Files that were never inspected are counted under the empty word."""
    groups, values = groups_within(scope)
    words = ("", *Validity)
    sums = ", ".join(f"sum(files) FILTER (WHERE validity = '{word}')" for word in words)
    (row,) = catalog.sql.execute(f"SELECT {sums} FROM {groups} WHERE {_IS_THERE}", values)
    return {word: files for word, files in zip(words, row, strict=True) if files}


def as_recorded(catalog: Catalog, scope: bytes) -> Iterator[Entry]:
    """Return the files whose verdicts speak for the bytes that are there, and all infected ones."""
    sql, values = within(scope)
    where = f"(state = 'ok' AND NOT excluded OR validity = 'infected' AND {_IS_THERE}) AND {sql}"
    return catalog.select(where + " ORDER BY folder, name", values)
