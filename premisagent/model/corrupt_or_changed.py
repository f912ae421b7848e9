"""Compare bytes with their record, and tell a corrupt file from one that was changed."""

from dataclasses import dataclass

from premisagent.model import notes
from premisagent.model.algorithms import Digests
from premisagent.model.facts import Facts
from premisagent.model.record import EventType, File, Outcome
from premisagent.model.states import State
from premisagent.model.times import nanoseconds, same_mtime, zone_shift


@dataclass(frozen=True, slots=True)
class FileState:
    state: State
    detail: str = ""


_OK = FileState(State.OK)


def same_bytes(file: File, digests: Digests) -> bool:
    """Tell whether there are digests to compare, and all of them are as recorded."""
    compared = [digests[kind] == value for kind, value in file.digests if kind in digests]
    return bool(compared) and all(compared)


def corrupt_or_changed(file: File, facts: Facts) -> FileState:
    """Return `ok` if the digests fit; else `changed` if the mtime moved, `corrupt` if not."""
    compared = [fixity for fixity in file.fixities if fixity.algorithm in facts.digests]
    if file.fixities and not compared:
        raise ValueError("none of the recorded digests was calculated")
    differences = [
        notes.difference(
            fixity.algorithm, facts.digests[fixity.algorithm], fixity.value.lower(), fixity.source
        )
        for fixity in compared
        if facts.digests[fixity.algorithm] != fixity.value.lower()
    ]
    if not differences:
        return _OK
    detail = "; ".join(sorted(differences))
    recorded = nanoseconds(file.modified) if file.modified else None
    # Touching a corrupt file must not turn it into an edit, which can be accepted more lightly.
    known = standing_damage(file)
    same_damage = notes.digests_found(known.detail).items() & facts.digests.items()
    still_corrupt = known.state is State.CORRUPT and same_damage
    # Bytes that match one digest and not another were not edited: the digests contradict.
    if len(differences) < len(compared):
        return FileState(State.CORRUPT, detail + notes.DIGESTS_DISAGREE)
    if recorded is None or same_mtime(recorded, facts.mtime) or still_corrupt:
        return FileState(State.CORRUPT, detail)
    if file.size == facts.size and (minutes := zone_shift(recorded, facts.mtime)):
        why = f"its time has moved by exactly {minutes:+} minutes, as with a change of time zone"
        return FileState(State.CORRUPT, f"{detail}; {why}")
    return FileState(State.CHANGED, detail)


def standing_damage(file: File) -> FileState:
    """Return the result of the latest check on record; ok if there is none."""
    checks = file.events_of(EventType.FIXITY_CHECK)
    if not checks or checks[-1].outcome is not Outcome.FAIL:
        return _OK
    state, detail = notes.damage_in(checks[-1].notes) or ("corrupt", "its last fixity check failed")
    return FileState(State(state), detail)
