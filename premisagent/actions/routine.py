"""Check a file that is expected to be fine, without parsing its record.

This stores what the usual path would, and leaves all that is out of the ordinary to it.
"""

from dataclasses import dataclass

from premisagent.actions.context import Context
from premisagent.actions.tally import Report
from premisagent.model.algorithms import ranked
from premisagent.model.facts import Facts, Job
from premisagent.model.states import State
from premisagent.model.times import SECOND
from premisagent.rdf.rechecking import rechecked
from premisagent.store.commit import Change, Unit
from premisagent.store.entry import Entry
from premisagent.store.sidecars import read_sidecar


@dataclass(frozen=True, slots=True)
class Routine:
    """A check that was begun on the word of the catalog's row alone."""

    entry: Entry
    job: Job


def routine_check(context: Context, entry: Entry, stamp: str, apart: bool) -> Routine | None:
    plan = context.plan
    if not (
        plan.checks
        and not (plan.supplied or plan.seal or plan.on_change or plan.prefer)
        and entry.state == State.OK
        and entry.stamp == stamp
        and entry.apart == apart
        and entry.conforms_to == context.conforms_to
        and not context.is_outdated(entry)
        and entry.size is not None
    ):
        return None
    expected = entry.digests
    algorithms = ranked(algorithm for algorithm, _ in expected)
    job = Job(context.collection.root, entry.path, entry.size, algorithms, expected, uncached=True)
    return Routine(entry, job)


def record_if_routine(context: Context, routine: Routine, facts: Facts) -> bool:
    collection, entry, path = context.collection, routine.entry, routine.job.path
    if facts.caution or facts.stamp != entry.stamp or facts.digests.items() != routine.job.expected:
        return False
    try:
        sidecar = read_sidecar(collection.place(path, entry.apart))
    except OSError:
        return False
    if not sidecar or sidecar.stamp != entry.sidecar_stamp:
        return False
    if sidecar.data != context.catalog.turtle(entry):
        return False
    uri = collection.location(path).uri
    turtle = rechecked(sidecar.data, uri, facts, collection.settings.implementer)
    if turtle is None:
        return False
    now = facts.ended / SECOND
    after = entry._replace(checked_at=now, tried_at=now)
    change = Change(entry, after, turtle, facts.access, sidecar.stamp)
    context.ledger.add(Unit((change,)), Report(path, State.OK))
    return True
