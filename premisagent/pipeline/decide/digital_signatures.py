"""What a run does about signatures: each of these is a step after the decision on a file."""

import time
from collections.abc import Callable, Container, Sequence
from dataclasses import replace

from premisagent.model.algorithms import Algorithm
from premisagent.model.lifecycle import event_now, with_event
from premisagent.model.notes import UNSIGNED
from premisagent.model.record import EventType, Outcome
from premisagent.model.states import PROBLEMS, State
from premisagent.pipeline.stage_values import Decision

Step = Callable[[Decision], Decision]
_NO_KEYS = "failed signature checks are no longer reported, since this run trusts no key"


def drop_failed_signature(decision: Decision) -> Decision:
    """Let a check without keys take the place of one that failed with them."""
    if decision.failed_signature and decision.facts and decision.found.state is State.OK:
        return decision._replace(failed_signature="", warning=_NO_KEYS)
    return decision


def keep_unsigned(files: Container[bytes]) -> Step:
    """Keep the finding of files that had no record, and so no signature, once they get a record."""

    def step(decision: Decision) -> Decision:
        if decision.lookup.path in files and not decision.lookup.current:
            return decision._replace(failed_signature=UNSIGNED)
        return decision

    return step


def sign_with(key_path: str, passphrase: bytes | None, signed: set[str]) -> Step:
    """Sign each file that was read and is as recorded. `signed` gets those that lacked it."""
    from premisagent.rdf import digital_signatures

    key = digital_signatures.load_private_key(key_path, passphrase)

    def step(decision: Decision) -> Decision:
        record, facts = decision.record, decision.facts
        if facts is None or decision.found.state in PROBLEMS:
            return decision
        after = digital_signatures.signed(
            record, facts.digests[Algorithm.SHA256], key, time.time_ns()
        )
        if after is not record:
            signed.add(record.file.iri)
        return decision._replace(record=after, failed_signature="")

    return step


def check_signature(key_paths: Sequence[str]) -> Step:
    from premisagent.rdf import digital_signatures

    keys = [digital_signatures.load_public_key(path) for path in key_paths]

    def step(decision: Decision) -> Decision:
        record, facts = decision.record, decision.facts
        if decision.found.state in PROBLEMS:
            return decision
        # A file that is not due stands for the digest that it had when it was last read.
        sha256 = (facts.digests if facts else dict(record.file.digests))[Algorithm.SHA256]
        why = digital_signatures.distrust(record, sha256, keys)
        kind, said = EventType.DIGITAL_SIGNATURE_VALIDATION, why or "a trusted key has signed it"
        # Only a change in the result is history.
        if not any(said in event.notes for event in record.file.events_of(kind)[-1:]):
            outcome = Outcome.FAIL if why else Outcome.SUCCESS
            event = replace(event_now(kind, time.time_ns(), said), outcome=outcome)
            record = with_event(record, event)
        return decision._replace(record=record, failed_signature=why or "")

    return step
