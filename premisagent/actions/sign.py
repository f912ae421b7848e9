"""Sign files whose bytes are as recorded, and check signatures against trusted keys."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from premisagent.actions import session
from premisagent.actions.plan import Control, Plan, Seal
from premisagent.model.checking import Verdict
from premisagent.model.lifecycle import event_now, with_event
from premisagent.model.quantities import counted
from premisagent.model.record import EventType, Outcome, Record
from premisagent.model.settings import Options
from premisagent.model.states import State, Summary
from premisagent.rdf import signatures
from premisagent.store.locating import PathLike


@dataclass(frozen=True, kw_only=True)
class SignSummary(Summary):
    signed: int = 0
    """How many files got a signature that they did not have."""


def sign(
    path: PathLike, key_path: str, passphrase: bytes | None, options: Options, control: Control
) -> SignSummary:
    """Each file is read first, so that neither damage nor a forged record gets signed."""
    key = signatures.load_private_key(key_path, passphrase)
    collection, scopes = session.recorded([path], options)
    signed = set()

    def seal(record: Record, sha256: str) -> tuple[Record, Verdict | None]:
        after = signatures.signed(record, sha256, key, time.time_ns())
        if after is not record:
            signed.add(record.file.iri)
        return after, None

    plan = Plan(describes=False, checks=True, seal=seal)
    with session.exclusively(collection, "sign"), session.pool_for(options) as pool:
        summary = session.perform(collection, scopes, pool, plan, control, "sign", amend=_gaps)
    return SignSummary(**vars(summary), signed=len(signed))


def _gaps(summary: Summary) -> Summary:
    if not summary.unrecorded:
        return summary
    files = counted(summary.unrecorded, "file")
    error = f"{files} left unsigned, for want of a record; run scan, and sign again"
    return replace(summary, errors=(*summary.errors, error))


def trusting(key_paths: Sequence[str]) -> Seal:
    keys = [signatures.load_public_key(path) for path in key_paths]

    def seal(record: Record, sha256: str) -> tuple[Record, Verdict | None]:
        why = signatures.distrust(record, sha256, keys)
        kind, said = EventType.DIGITAL_SIGNATURE_VALIDATION, why or "a trusted key has signed it"
        # Only a change in the result is history.
        if not any(said in event.notes for event in record.file.events_of(kind)[-1:]):
            outcome = Outcome.FAIL if why else Outcome.SUCCESS
            record = with_event(
                record, replace(event_now(kind, time.time_ns(), said), outcome=outcome)
            )
        return record, Verdict(State.BAD_RECORD, why) if why else None

    return seal
