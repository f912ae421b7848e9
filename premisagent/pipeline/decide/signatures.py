"""What a run does about signatures: each of these is a step after the decision on a file."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from premisagent.model.algorithms import Algorithm
from premisagent.model.fixity import FileState
from premisagent.model.lifecycle import event_now, with_event
from premisagent.model.record import EventType, Outcome
from premisagent.model.states import PROBLEMS, State
from premisagent.pipeline.values import Decision

Step = Callable[[Decision], Decision]
_NO_KEYS = "failed signature checks are no longer reported, since this run trusts no key"


def keep_failed_signature(decision: Decision) -> Decision:
    """Report a failed signature check again, for a run that checks no signatures."""
    if decision.found.state is State.OK and (
        why := decision.lookup.failed_signature(decision.record)
    ):
        return decision._replace(found=FileState(State.BAD_RECORD, why))
    return decision


def drop_failed_signature(decision: Decision) -> Decision:
    """Let a check without keys take the place of one that failed with them."""
    kept = keep_failed_signature(decision)
    return kept if kept is decision or not decision.facts else decision._replace(warning=_NO_KEYS)


def sign_with(key_path: str, passphrase: bytes | None, signed: set[str]) -> Step:
    """Sign each file that was read and is as recorded. `signed` gets those that lacked it."""
    from premisagent.rdf import signatures

    key = signatures.load_private_key(key_path, passphrase)

    def step(decision: Decision) -> Decision:
        _, record, found, facts, _ = decision
        if facts is None or found.state in PROBLEMS:
            return keep_failed_signature(decision)
        after = signatures.signed(record, facts.digests[Algorithm.SHA256], key, time.time_ns())
        if after is not record:
            signed.add(record.file.iri)
        return decision._replace(record=after)

    return step


def check_signature(key_paths: Sequence[str]) -> Step:
    from premisagent.rdf import signatures

    keys = [signatures.load_public_key(path) for path in key_paths]

    def step(decision: Decision) -> Decision:
        _, record, found, facts, _ = decision
        if facts is None or found.state in PROBLEMS:
            return keep_failed_signature(decision)
        why = signatures.distrust(record, facts.digests[Algorithm.SHA256], keys)
        kind, said = EventType.DIGITAL_SIGNATURE_VALIDATION, why or "a trusted key has signed it"
        # Only a change in the result is history.
        if not any(said in event.notes for event in record.file.events_of(kind)[-1:]):
            outcome = Outcome.FAIL if why else Outcome.SUCCESS
            event = replace(event_now(kind, time.time_ns(), said), outcome=outcome)
            record = with_event(record, event)
        found = FileState(State.BAD_RECORD, why) if why else found
        return decision._replace(record=record, found=found)

    return step
