"""Turn a decision about one file into the change that records it."""

import os
import stat
from dataclasses import replace

from premisagent.actions.cases import Case
from premisagent.disk import paths
from premisagent.model.checking import Verdict, last_checked
from premisagent.model.facts import Access, Facts
from premisagent.model.format_plan import linked
from premisagent.model.lifecycle import implemented, relocated
from premisagent.model.record import Record
from premisagent.model.states import PROBLEMS, State
from premisagent.model.times import SECOND
from premisagent.rdf.writing import in_dialect, to_turtle
from premisagent.store import packages
from premisagent.store.collection import Collection
from premisagent.store.commit import Change
from premisagent.store.entry import FORGOTTEN, Entry
from premisagent.store.sidecars import SUFFIX, Place


def change_for(
    collection: Collection,
    case: Case,
    record: Record,
    verdict: Verdict,
    access: Access | None,
    *,
    facts: Facts | None = None,
    conforms_to: str | None = None,
) -> Change:
    """Return the change that stores `record`. The sidecar is written only if it would differ.

    A sidecar that is at fault is left as it is, and so is any if `access` is None.
    """
    if not record.file.forgotten and record.file.location:
        record = relocated(record, collection.location(case.path, record.file.location.iri))
    record = in_dialect(record, collection.settings.dialect or record.dialect)
    if implementer := collection.settings.implementer:
        record = implemented(record, implementer, collection.opened)
    if collection.format_plan:
        record = replace(record, file=linked(record.file, collection.format_plan))
    entry = _entry(case, record, verdict, facts)
    if conforms_to is not None:
        entry = entry._replace(conforms_to=conforms_to)
    if case.fault or access is None:
        turtle = None if case.entry and record == case.record else to_turtle(record)
        return Change(case.entry, entry, turtle)
    sidecar = case.sidecar
    if case.place != collection.place(case.path, case.apart):
        entry = entry._replace(apart=case.apart)
        leftover = _intruder(collection, case)
        return Change(case.entry, entry, to_turtle(record), access, leftover=leftover)
    if sidecar and record == case.stored and not sidecar.access.mode & ~access.mode & 0o044:
        known = case.entry and case.entry.sidecar_stamp == sidecar.stamp
        entry = entry._replace(sidecar_stamp=sidecar.stamp)
        turtle = None if known and case.loser is None else sidecar.data
        return Change(case.entry, entry, turtle, keep=case.loser)
    seen = sidecar.stamp if sidecar else None
    return Change(case.entry, entry, to_turtle(record), access, seen, keep=case.loser)


def access_without_file(collection: Collection, case: Case) -> Access | None:
    """Return how to write the sidecar of a missing file; None if its folder is gone too."""
    folder = paths.look(collection.root, paths.split(case.path)[0])
    if case.apart or (folder and stat.S_ISDIR(folder.st_mode)):
        return Access(0o600, os.getuid(), os.getgid())
    return None


def with_fault(case: Case, verdict: Verdict) -> Verdict:
    """Let a bad record take precedence, saying how the bytes compare with the catalog's copy."""
    if not case.fault:
        return verdict
    if verdict.state in PROBLEMS:
        bytes_are = f"by the catalog's copy the file is {verdict.state}: {verdict.detail}"
    else:
        bytes_are = "the catalog has a copy of the record"
    return replace(verdict, state=State.BAD_RECORD, detail=f"{case.complaint}; {bytes_are}")


def _entry(case: Case, record: Record, verdict: Verdict, facts: Facts | None) -> Entry:
    folder, name = paths.split(case.path)
    entry = case.entry or Entry(folder, name, apart=case.apart)
    state, detail = verdict.state.value, verdict.detail
    if record.file.forgotten:
        state, detail = FORGOTTEN, ""
    elif verdict.state not in PROBLEMS:
        state, detail = State.OK, ""
    if facts:
        now = facts.ended / SECOND
        entry = entry._replace(
            state=state, detail=detail, stamp=facts.stamp, checked_at=now, tried_at=now
        )
        if facts.extras and verdict.state not in PROBLEMS:
            failed = any(each.failed for each in facts.extractions)
            entry = entry._replace(extras="" if failed else " ".join(facts.extras))
    else:
        then = entry.checked_at or (last_checked(record.file) or 0) / SECOND or None
        tried = entry.tried_at or then or 0.0
        entry = entry._replace(state=state, detail=detail, checked_at=then, tried_at=tried)
    return entry.describing(record)


def _intruder(collection: Collection, case: Case) -> tuple[Place, str] | None:
    """Return a sidecar that was written before its folder turned out to be part of a package."""
    root = collection.root
    if case.sidecar is None or case.place.base != root:
        return None
    try:
        for folder in paths.descent(paths.split(case.path)[0]):
            is_package = packages.is_package(packages.markers_in(root, folder))
            if is_package and packages.lists_sidecars(root, folder, SUFFIX):
                return None
    except OSError:
        return None
    return case.place, case.sidecar.stamp
