"""Notice that a catalog was put back to a time before it found files damaged or missing.

Nothing in the state folder can tell, since a restore replaces all of it. So each user remembers the
rows that had such a problem. A row's revision only grows, and an id is never used again.
"""

import contextlib
import json
import os
from collections.abc import Iterator
from typing import NamedTuple

from premisagent.model.states import DAMAGE, State
from premisagent.store import user_memory
from premisagent.store.catalog import Catalog
from premisagent.store.collection import Collection
from premisagent.store.entry import Entry

_FOLDER = "open-problems"
_MOST = 1_000
_REMEMBERED = (*DAMAGE, State.MISSING)


class KnownProblem(NamedTuple):
    id: int
    revision: int
    lineage: str
    state: str
    detail: str


def lost_problems(collection: Collection, catalog: Catalog) -> int:
    """Count the remembered problems that the catalog is too old to know of."""
    return sum(1 for _ in _lost(catalog, _read(collection)))


def reopen_lost_problems(collection: Collection, catalog: Catalog) -> None:
    """Put them back, so that their files are read again and do not count as checked until then."""
    if not (lost := list(_lost(catalog, _read(collection)))):
        return
    with catalog.transaction():
        for problem in lost:
            entry = _row(catalog, problem)
            if entry is None:
                catalog.sql.execute("UPDATE runs SET covers = 0 WHERE covers")
            elif entry.state == State.OK:
                # A missing file is left for the walk to find, which also puts that on its record.
                state, detail = problem[-2:] if problem.state in DAMAGE else (State.OK, "")
                after = entry._replace(state=state, detail=detail, checked_at=None, tried_at=0.0)
                catalog.put(after, None, entry)
    _write(collection, _open_problems(catalog))


def remember_problems(collection: Collection, catalog: Catalog) -> None:
    known = _read(collection)
    earliest = {(each.id, each.lineage): each.revision for each in known}
    now = [
        each._replace(revision=min(each.revision, earliest.get((each.id, each.lineage), 1 << 62)))
        for each in _open_problems(catalog)
    ]
    now = sorted([*now, *_lost(catalog, known)])
    if now != known:
        _write(collection, now)


def forget_problems(collection: Collection) -> None:
    _write(collection, [])


def _lost(catalog: Catalog, known: list[KnownProblem]) -> Iterator[KnownProblem]:
    for problem in known:
        if entry := _row(catalog, problem):
            is_checked = entry.state == State.OK and entry.checked_at is not None
            if is_checked and entry.revision < problem.revision:
                yield problem
        elif _last_id(catalog) < problem.id and not catalog.by_any_version([problem.lineage]):
            yield problem


def _row(catalog: Catalog, problem: KnownProblem) -> Entry | None:
    found = list(catalog.select("id = ?", (problem.id,)))
    return found[0] if found and found[0].lineage == problem.lineage else None


def _last_id(catalog: Catalog) -> int:
    rows = catalog.sql.execute("SELECT seq FROM sqlite_sequence WHERE name = 'files'").fetchall()
    return int(rows[0][0]) if rows else 0


def _open_problems(catalog: Catalog) -> list[KnownProblem]:
    where = f"state != 'ok' AND state IN ({', '.join('?' * len(_REMEMBERED))}) LIMIT {_MOST}"
    return sorted(
        KnownProblem(each.id or 0, each.revision, each.lineage, each.state, each.detail)
        for each in catalog.select(where, _REMEMBERED)
    )


def _file(collection: Collection) -> str:
    return user_memory.file_for(collection.state + b"\0" + collection.root, _FOLDER)


def _read(collection: Collection) -> list[KnownProblem]:
    try:
        with open(_file(collection), "rb") as file:
            rows = json.loads(file.read(1 << 24))
        return [KnownProblem(int(row[0]), int(row[1]), *map(str, row[2:])) for row in rows]
    except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return []


def _write(collection: Collection, problems: list[KnownProblem]) -> None:
    with contextlib.suppress(OSError):
        if problems:
            user_memory.write(_file(collection), json.dumps(problems))
        else:
            os.unlink(_file(collection))
