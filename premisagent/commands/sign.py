"""Sign files whose bytes are as recorded."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import recorded
from premisagent.model.algorithms import Algorithm
from premisagent.model.problems.causes import Cause, Problem
from premisagent.model.quantities import counted
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.pipeline.decide.digital_signatures import check_signature, sign_with
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.steps import Steps
from premisagent.store.locate.find_collection import PathLike


@dataclass(frozen=True, kw_only=True)
class SignSummary(Summary):
    signed: int = 0
    """How many files got a signature that they did not have."""


def sign(
    given: Sequence[PathLike],
    key_path: str,
    passphrase: bytes | None,
    options: Options,
    control: Control,
) -> SignSummary:
    """Read and sign each file. The reading keeps damage and forged records from being signed."""
    signed: set[str] = set()
    keys = options.trust or ()  # a host that only signs need not have them
    trusted = [check_signature(keys)] if keys and all(map(os.path.exists, keys)) else []
    steps = Steps(
        describe=Describe.NOTHING,
        checks=Checks(also=(Algorithm.SHA256,)),
        after_decision=(sign_with(key_path, passphrase, signed), *trusted),
    )
    collection, scopes = recorded(given, options)
    command = ExclusiveCommand("sign", collection, scopes, options, control)
    summary = command.perform(lambda run: run.look_at(scopes, steps), finish=_note_unsigned)
    return SignSummary(**vars(summary), signed=len(signed))


def _note_unsigned(summary: Summary) -> Summary:
    if not summary.unrecorded:
        return summary
    files = counted(summary.unrecorded, "file")
    error = f"{files} left unsigned, for want of a record"
    return summary.with_errors(
        Problem(Cause.UNTRUSTED_UNRECORDED, os.path.commonpath(summary.scopes), error)
    )
