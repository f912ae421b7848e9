"""Fetch one file's record for reading."""

import os
from dataclasses import dataclass

from premisagent.model.corrupt_or_changed import standing_damage
from premisagent.model.errors import BadRecordError, StoreError, UsageError
from premisagent.model.format_plan import FormatPlan
from premisagent.model.record import Record
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState, Standing
from premisagent.model.states import State
from premisagent.reports.list_and_count import ListedFile
from premisagent.reports.plain_record.whole_record import PlainRecord, plain_record
from premisagent.reports.verdict import verdict_on
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.collection.collection import STATE_FOLDER, Collection
from premisagent.store.collection.sidecars import SUFFIX
from premisagent.store.locate.find_collection import PathLike, locate, no_record
from premisagent.store.locate.find_in_bucket import out_of_reach
from premisagent.store.records.lookup import Lookup, look_up

_ONLY_A_SIDECAR = "only its sidecar tells of it here"


@dataclass(frozen=True)
class Shown:
    record: Record
    turtle: bytes
    state: str
    """As of the last run."""
    detail: str
    plan: FormatPlan
    touched: bool
    """The file is gone or its stat has changed since then, so the state may be out of date."""
    plain: PlainRecord
    listed: ListedFile
    """As `list` gives it: a good check may have ceased to count."""
    warning: str = ""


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
        lookup = look_up(collection, catalog, scope, bool(collection.sidecar_dir))
        if lookup.entry is None and lookup.sidecar is None and scope.endswith(SUFFIX):
            lookup = look_up(collection, catalog, scope.removesuffix(SUFFIX))
        record = lookup.record or lookup.sidecar_record
        if record is None:
            if lookup.fault:
                raise BadRecordError(lookup.complaint)
            raise no_record(collection, scope)
        lags = lookup.entry and lookup.entry.later_checks and lookup.sidecar_record is record
        usable = lookup.sidecar and not (lookup.fault or lags)
        turtle = catalog.turtle(lookup.entry) if lookup.entry and not usable else None
        state, detail = _state(lookup, record)
        listed = ListedFile(lookup.path, Standing(ListedState.UNCHECKED), _ONLY_A_SIDECAR)
        if lookup.entry:
            verdict = verdict_on(collection, catalog, lookup.path, options.stale_after)
            listed = verdict.standings.of(lookup.entry)
        plain = plain_record(record, catalog, collection.format_plan)
    touched, warning = False, ""
    try:
        now = collection.storage.stat(lookup.path)
        touched = now is None or bool(lookup.entry and lookup.entry.stamp != now.stamp)
    except OSError as error:
        if collection.capabilities.errors_are_per_file:
            raise
        warning = f"the state is that of the last run; {out_of_reach(collection.root, error)}"
    turtle = turtle or (lookup.sidecar.data if lookup.sidecar else b"")
    return Shown(
        record, turtle, state, detail, collection.format_plan, touched, plain, listed, warning
    )


def _state(lookup: Lookup, record: Record) -> tuple[str, str]:
    if lookup.fault:
        return State.BAD_RECORD, lookup.complaint
    found = lookup.entry or standing_damage(record.file)
    return found.state, found.detail
