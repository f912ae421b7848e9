"""Report the recorded files that are gone, and that no other file turned out to be."""

from collections.abc import Iterable, Iterator

from premisagent.model.errors import reason
from premisagent.model.states import State
from premisagent.pipeline.control import Gate
from premisagent.pipeline.offline import OfflineCheck
from premisagent.pipeline.values import LookAgain, Offline, Outcome, PathProblem, Report, Update
from premisagent.storage.interface import Storage
from premisagent.store.catalog import Catalog
from premisagent.store.commit import Change, ChangeSet
from premisagent.store.entry import Entry


def report_missing(
    departed: Iterable[bytes], storage: Storage, catalog: Catalog, offline: OfflineCheck, gate: Gate
) -> Iterator[Outcome]:
    for entry in filter(None, map(catalog.entry, departed)):
        if entry.forgotten:
            continue
        if gate.moved_to(entry.path, entry.inode):
            gate.later(entry.path)
        else:
            yield _missing(entry, storage, offline)


def _missing(entry: Entry, storage: Storage, offline: OfflineCheck) -> Outcome:
    try:
        # The walk may have been hours ago, and the storage may have gone since.
        away = offline.offline_above(entry.folder)
        now = storage.stat(entry.path)
    except OSError as error:
        return PathProblem(entry.path, State.UNREADABLE, reason(error))
    if away is not None:
        return Offline(away)
    if now and now.is_file:
        return LookAgain(entry.path)
    detail = f"{now.kind} is in its place" if now else "it is recorded, and gone"
    report = Report(entry.path, State.MISSING, detail)
    after = entry._replace(state=State.MISSING, detail=detail)
    return report if after == entry else Update(ChangeSet((Change(entry, after),)), (report,))
