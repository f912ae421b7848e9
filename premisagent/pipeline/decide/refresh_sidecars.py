"""Send a further good check to the catalog alone, so that sidecars do not fill every backup."""

from dataclasses import replace

from premisagent.model.record import Agent, EventType, Record
from premisagent.model.states import State
from premisagent.pipeline.requirements import Checks
from premisagent.pipeline.stage_values import Decision
from premisagent.store.catalog import later_checks
from premisagent.store.records.change_set import Change


def spare_sidecar(
    decision: Decision, change: Change, checks: Checks, implementer: Agent | None
) -> Change:
    """Return the change without its sidecar, if a good check is all that the record has gained."""
    lookup, before, after = decision.lookup, change.before, change.after
    record, sidecar = lookup.record, lookup.sidecar
    if not (before and record and sidecar and change.write_as and checks.spares_sidecar(before)):
        return change
    is_good = before.state == after.state == State.OK and after.sidecar_checked_at is not None
    was_right = record is lookup.sidecar_record and before.sidecar_stamp == sidecar.stamp
    stays_right = (
        (before.conforms_to, before.sidecar_in_mirror)
        == (after.conforms_to, after.sidecar_in_mirror)
        and not sidecar.access.mode & ~change.write_as.mode & 0o044
        and _apart_from_checks(decision.record) == _apart_from_checks(record)
    )
    if not (is_good and was_right and stays_right and decision.facts):
        return change
    recorded = record.file.algorithms
    digests = {kind: value for kind, value in decision.facts.digests.items() if kind in recorded}
    facts = replace(decision.facts, digests=digests)
    if not (good := later_checks.one_more(before.later_checks, facts, implementer)):
        return change
    after = after._replace(
        sidecar_checked_at=before.sidecar_checked_at, later_checks=later_checks.as_text(good)
    )
    return Change(before, after)


def _apart_from_checks(record: Record) -> Record:
    events = tuple(each for each in record.file.events if each.type is not EventType.FIXITY_CHECK)
    return replace(record, file=replace(record.file, events=events))
