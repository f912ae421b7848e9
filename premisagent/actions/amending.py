"""Add to records without reading their files."""

import os
from collections.abc import Callable, Iterable

from premisagent.actions.cases import Case, load_case
from premisagent.actions.context import Context
from premisagent.actions.recording import change_for
from premisagent.disk import paths
from premisagent.model.checking import Verdict
from premisagent.model.facts import Access
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.store.commit import Unit

_ATTEMPTS = 50


def amend(
    context: Context, files: Iterable[bytes], change: Callable[[Case, Record], Record | None]
) -> list[str]:
    """Return the paths whose records changed, given up or not. A bad record is left alone."""
    amended = []
    for _ in range(_ATTEMPTS):
        tried = [path for path in files if not context.stopped() and _amend(context, path, change)]
        context.ledger.flush()
        refused, context.ledger.refused = context.ledger.refused, []
        files = {unit.changes[0].after.path for unit in refused}
        amended += [os.fsdecode(path) for path in tried if path not in files]
        if not files:
            break
    else:
        context.tally.errors["other commands kept changing the same records; run this again"] = None
    if context.stopped():
        context.tally.errors["stopped early; what was done is kept for the next run"] = None
    return amended


def _amend(context: Context, path: bytes, change: Callable[[Case, Record], Record | None]) -> bool:
    collection = context.collection
    try:
        case = load_case(collection, context.catalog, path)
        status = paths.look(collection.root, path)
    except OSError as error:
        context.tally.errors[f"{os.fsdecode(path)}: {paths.reason(error)}"] = None
        return False
    record = None if case.fault or not case.record else change(case, case.record)
    if record is None or case.entry is None:
        return False
    access = case.sidecar.access if case.sidecar else Access.of(status) if status else None
    state = State.MISSING if case.entry.forgotten else State(case.entry.state)
    as_before = Verdict(state, case.entry.detail)
    context.ledger.add(Unit((change_for(collection, case, record, as_before, access),)))
    return True
