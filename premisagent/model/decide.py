"""The old record and the new facts give the new record and the file's state."""

from dataclasses import replace

from premisagent.model.algorithms import Algorithm
from premisagent.model.build_record import completed
from premisagent.model.corrupt_or_changed import FileState, corrupt_or_changed, standing_damage
from premisagent.model.facts import Facts
from premisagent.model.fixity_check_history import checked
from premisagent.model.lifecycle import Approval, accepted
from premisagent.model.record import Record
from premisagent.model.states import State


def decide(
    record: Record,
    facts: Facts,
    algorithms: tuple[Algorithm, ...],
    *,
    is_check: bool,
    on_change: Approval | None = None,
) -> tuple[Record, FileState]:
    """Add to a record only if the bytes are its own. A recorded digest is never replaced.

    A good result becomes an event if a check was asked for, or if it ends a failure.
    """
    file = record.file
    found = corrupt_or_changed(file, facts)
    if found.state is not State.OK:
        if on_change and on_change.covers(found.state):
            return accepted(record, facts, algorithms, on_change), FileState(State.NEW)
        return replace(record, file=checked(file, facts, found)), found
    first_sight = not file.events
    if file.fixities and (is_check or facts.caution or standing_damage(file) != found):
        file = checked(file, facts, found)
    file = completed(file, facts, algorithms)
    return replace(record, file=file), FileState(State.NEW) if first_sight else found
