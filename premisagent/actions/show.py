"""Fetch one file's record for reading."""

import os
from dataclasses import dataclass

from premisagent.actions.cases import Case, load_case
from premisagent.disk import paths
from premisagent.model.checking import Verdict, standing_damage
from premisagent.model.errors import BadRecordError, StoreError, UsageError
from premisagent.model.facts import stamp_of
from premisagent.model.format_plan import FormatPlan
from premisagent.model.record import Record
from premisagent.model.settings import Options
from premisagent.model.states import State
from premisagent.store.catalog import Catalog
from premisagent.store.collection import STATE_FOLDER, Collection
from premisagent.store.locating import PathLike, locate
from premisagent.store.sidecars import SUFFIX


@dataclass(frozen=True)
class Shown:
    path: str
    record: Record
    turtle: bytes
    state: str
    """As of the last run."""
    detail: str
    plan: FormatPlan
    touched: bool
    """The file is gone or its stat has changed since then, so the state may be out of date."""


def show(path: PathLike, options: Options) -> Shown:
    given = os.fsencode(path)
    if os.path.isdir(given):
        raise UsageError(f"{os.fsdecode(given)} is a folder; name a file in it")
    try:
        collection, scope = locate(given, options)
    except StoreError:
        # Whoever may read a sidecar need not be allowed into the state folder.
        folder, scope = os.path.split(os.path.realpath(given))
        collection = Collection(folder, b"/dev/null/" + STATE_FOLDER)
    with Catalog.open(collection, writable=False) as catalog:
        case = load_case(collection, catalog, scope, bool(collection.sidecar_dir))
        if case.entry is None and case.sidecar is None and scope.endswith(SUFFIX):
            case = load_case(collection, catalog, scope.removesuffix(SUFFIX))
        record = case.record or case.stored
        if record is None:
            if case.fault:
                raise BadRecordError(case.complaint)
            raise UsageError(f"{os.fsdecode(given)} has no record; `premisagent scan` makes one")
        usable = case.sidecar and not case.fault
        turtle = catalog.turtle(case.entry) if case.entry and not usable else None
    now = paths.look(collection.root, case.path)
    state, detail = _state(case, record)
    return Shown(
        os.fsdecode(case.path),
        record,
        turtle or (case.sidecar.data if case.sidecar else b""),
        state,
        detail,
        collection.format_plan,
        touched=now is None or bool(case.entry and case.entry.stamp != stamp_of(now)),
    )


def _state(case: Case, record: Record) -> tuple[str, str]:
    if case.entry and not case.fault:
        return case.entry.state, case.entry.detail
    verdict = (
        Verdict(State.BAD_RECORD, case.complaint) if case.fault else standing_damage(record.file)
    )
    return verdict.state, verdict.detail
