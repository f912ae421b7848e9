"""Notice that a catalog was put back to a time before it found a problem, and bring that back.

Nothing in the state folder can tell, since a restore replaces all of it. So each user remembers the
open problems. A row's revision only grows, and no file's or run's id is ever used again.
"""

import contextlib
from collections.abc import Iterator

from premisagent.model import paths
from premisagent.model.errors import BadRecordError, CatalogDamagedError
from premisagent.model.record import Record
from premisagent.model.states import DAMAGE, State
from premisagent.store.catalog import compression, path_problems, run_history
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.catalog.path_problems import INVALID_PACKAGE
from premisagent.store.collection import packages
from premisagent.store.collection.collection import Collection
from premisagent.store.recovery.remembered_problems import (
    LARGEST_RECORD,
    MOST,
    KnownFile,
    KnownPackage,
    KnownProblems,
    ProblemMemory,
)

_REMEMBERED = (*DAMAGE, State.MISSING)


def lost_problems(collection: Collection, catalog: Catalog) -> int:
    """Count the remembered problems that the catalog is too old to know of."""
    lost = _lost(collection, catalog, ProblemMemory(collection, catalog).read())
    return len(lost.files) + len(lost.packages)


def reopen_lost_problems(collection: Collection, catalog: Catalog) -> None:
    """Put them back, so that their files are read again and do not count as checked until then.

    It has to come before any other change to the rows, which would make them seem newer.
    """
    memory = ProblemMemory(collection, catalog)
    lost = _lost(collection, catalog, known := memory.read())
    if not any(lost):
        return
    with catalog.transaction():
        for problem in lost.files:
            entry = _row(catalog, problem)
            if entry is None:
                run_history.uncover_all(catalog)
                _put_back(collection, catalog, problem)
            elif entry.state == State.OK:
                _reopen(collection, catalog, problem, entry)
    invalid = [(each.path, INVALID_PACKAGE, each.detail) for each in lost.packages]
    path_problems.update(catalog, (), invalid)
    memory.write(_open_problems(catalog, KnownProblems([], [])), known)


def remember_problems(collection: Collection, catalog: Catalog) -> None:
    memory = ProblemMemory(collection, catalog)
    known = memory.read()
    now, lost = _open_problems(catalog, known), _lost(collection, catalog, known)
    memory.write(KnownProblems(now.files + lost.files, now.packages + lost.packages), known)


def _lost(collection: Collection, catalog: Catalog, known: KnownProblems) -> KnownProblems:
    lost_packages = [
        each
        for each in known.packages
        if run_history.last_id(catalog) <= each.run  # it takes a later run to settle one
        and each.path not in dict(path_problems.invalid_packages(catalog, MOST))
        and _is_package(collection, catalog, each.path)
    ]
    return KnownProblems(list(_lost_files(catalog, known.files)), lost_packages)


def _is_package(collection: Collection, catalog: Catalog, path: bytes) -> bool:
    """Tell whether it is or was one: if renamed, its problem follows its declaration's row."""
    is_recorded = path_problems.has_declaration(catalog, path)
    return is_recorded or packages.is_package(packages.markers_in(collection.storage, path))


def _lost_files(catalog: Catalog, known: list[KnownFile]) -> Iterator[KnownFile]:
    for problem in known:
        if entry := _row(catalog, problem):
            is_checked = entry.state == State.OK and entry.checked_at is not None
            if is_checked and entry.revision < problem.revision:
                yield problem
        elif catalog.last_id() < problem.id and not catalog.by_any_version([problem.lineage]):
            yield problem


def _reopen(collection: Collection, catalog: Catalog, problem: KnownFile, entry: Entry) -> None:
    """Put a problem back into its row. A missing file is left for the walk to find and record."""
    after, packed = entry._replace(checked_at=None, tried_at=0.0), None
    if problem.state in DAMAGE:
        after = after._replace(state=problem.state, detail=problem.detail)
        record = _record(collection, problem)
        # It may be damaged only by a digest that was supplied since.
        if record and record.file.iri == entry.iri and not record.file.digests <= entry.digests:
            after, packed = after._replace(sidecar_stamp=None).describing(record), problem.record
    catalog.put(after, packed, entry)


def _record(collection: Collection, problem: KnownFile) -> Record | None:
    with contextlib.suppress(BadRecordError, CatalogDamagedError):
        place = collection.place(problem.path, problem.sidecar_in_mirror)
        return place.parse(compression.unpack(problem.record))
    return None


def _put_back(collection: Collection, catalog: Catalog, problem: KnownFile) -> None:
    """Restore the row of a file first recorded after the backup, whose sidecar may be gone too."""
    if not catalog.entry(problem.path) and (record := _record(collection, problem)):
        in_mirror = problem.sidecar_in_mirror or bool(collection.sidecar_dir)
        folder, name = paths.split(problem.path)
        entry = Entry(folder, name, problem.state, problem.detail, sidecar_in_mirror=in_mirror)
        catalog.put(entry.describing(record), problem.record)


def _row(catalog: Catalog, problem: KnownFile) -> Entry | None:
    found = catalog.by_id(problem.id)
    return found if found and found.lineage == problem.lineage else None


def _open_problems(catalog: Catalog, known: KnownProblems) -> KnownProblems:
    """Return the open ones. A `known` one keeps the revision or run when it was first seen."""
    earlier = {(each.id, each.lineage): each for each in known.files}
    files = [
        _known_file(catalog, each, earlier.get((each.id or 0, each.lineage)))
        for each in catalog.in_states(_REMEMBERED, MOST)
    ]
    runs, last = {each.path: each.run for each in known.packages}, run_history.last_id(catalog)
    invalid = [
        KnownPackage(path, detail, min(last, runs.get(path, last)))
        for path, detail in path_problems.invalid_packages(catalog, MOST)
    ]
    return KnownProblems(files, invalid)


def _known_file(catalog: Catalog, entry: Entry, was: KnownFile | None) -> KnownFile:
    is_same = was and (was.path, was.detail) == (entry.path, entry.detail)
    record = was.record if was and is_same else catalog.packed(entry)
    return KnownFile(
        entry.id or 0,
        min(entry.revision, was.revision) if was else entry.revision,
        entry.lineage,
        entry.state,
        entry.detail,
        entry.path,
        bool(entry.sidecar_in_mirror),
        record if len(record) <= LARGEST_RECORD else b"",
    )
