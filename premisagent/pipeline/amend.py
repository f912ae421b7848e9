"""Add to records without reading their files: straight from the lookup to the commit."""

from collections.abc import Callable, Iterable, Iterator

from premisagent.model import paths
from premisagent.model.corrupt_or_changed import FileState
from premisagent.model.errors import reason
from premisagent.model.problems.causes import Cause, Problem, failed
from premisagent.model.record import Record
from premisagent.model.states import State
from premisagent.pipeline.commit.tally import STOPPED
from premisagent.pipeline.decide.build_change import change_for
from premisagent.pipeline.run import Run
from premisagent.pipeline.stage_values import Outcome, Update
from premisagent.store.records.lookup import look_up

Amendment = Callable[[bytes, Record], Record | None]
"""Gets a path and its record, and returns None to leave that as it is."""
_ATTEMPTS = 50


def amend(run: Run, files: Iterable[bytes], amendment: Amendment) -> list[str]:
    """Return the paths whose records changed, forgotten or not. A bad record is left alone."""
    amended: list[str] = []
    for _ in range(_ATTEMPTS):
        tried: list[bytes] = []
        files = {again.path for again in run.commit(_updates(run, files, amendment, tried))}
        amended += [paths.as_text(path) for path in tried if path not in files]
        if not files:
            break
    else:
        run.tally.add(failed("other commands kept changing the same records; run this again"))
    if run.stopped():
        run.tally.add(STOPPED)
    return amended


def _updates(
    run: Run, files: Iterable[bytes], amendment: Amendment, tried: list[bytes]
) -> Iterator[Outcome]:
    for path in files:
        if run.stopped():
            return
        try:
            lookup = look_up(run.collection, run.catalog, path)
            stat = run.collection.storage.stat(path)
        except OSError as error:
            yield Problem(Cause.UNREADABLE, None, f"{paths.as_text(path)}: {reason(error)}")
            continue
        entry = lookup.entry
        record = None if lookup.fault or not lookup.record else amendment(path, lookup.record)
        if record is None or entry is None:
            continue
        access = lookup.sidecar.access if lookup.sidecar else stat.access if stat else None
        state = State.MISSING if entry.forgotten else State(entry.state)
        as_before = FileState(state, entry.detail)
        tried.append(path)
        yield Update.of(change_for(run.collection, lookup, record, as_before, access))
