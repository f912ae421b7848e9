"""Ask the catalog which files are cut short, invalid or infected, and how many were inspected."""

from collections import Counter
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.inspection import Fault, FaultKind, Validity
from premisagent.store.catalog import Catalog
from premisagent.store.entry import FORGOTTEN, Entry, faults_of
from premisagent.store.folder_totals import ask_groups
from premisagent.store.scope_sql import within

# As the index `files_faulty` has it.
FAULTY = "(validity IN ('invalid', 'infected') OR cut_short != '')"
_IS_THERE = f"state NOT IN ('missing', '{FORGOTTEN}')"


def faults(catalog: Catalog, scope: bytes) -> Iterator[Fault]:
    """A file that is gone has none."""
    sql, values = within(scope)
    query = (
        "SELECT folder, name, validity, validity_detail, cut_short FROM files "
        f"WHERE id IN (SELECT id FROM files WHERE {FAULTY}) AND {_IS_THERE} "
        f"AND {sql.replace('folder', '+folder')} ORDER BY +folder, name"
    )
    for folder, name, *columns in catalog.sql.execute(query, values):
        yield from faults_of(paths.join(folder, name), *columns)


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
    words = ("", *Validity)
    sums = [f"sum(files) FILTER (WHERE validity = '{word}')" for word in words]
    row = ask_groups(catalog, scope, sums, _IS_THERE)
    return {word: files for word, files in zip(words, row, strict=True) if files}


def as_recorded(catalog: Catalog, scope: bytes) -> Iterator[Entry]:
    """Return the files whose verdicts speak for the bytes that are there, and all infected ones."""
    sql, values = within(scope)
    where = f"(state = 'ok' AND NOT excluded OR validity = 'infected' AND {_IS_THERE}) AND {sql}"
    return catalog.select(where + " ORDER BY folder, name", values)
