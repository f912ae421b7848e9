"""Record that a change to a file was meant."""

import os
from collections.abc import Sequence

from premisagent.commands.open_collection import (
    exclusively,
    perform,
    pool_for,
    recorded,
)
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Approval
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.pipeline.control import Control
from premisagent.pipeline.requirements import Describe
from premisagent.pipeline.steps import Steps
from premisagent.store.locate import PathLike


def accept(
    given: Sequence[PathLike], options: Options, control: Control, approval: Approval
) -> Summary:
    """Accept each named file, and each changed file below a named folder."""
    collection, scopes = recorded(given, options)
    steps = Steps(describe=Describe.NOTHING, on_change=approval)
    with exclusively(collection, "accept"), pool_for(options) as pool:
        summary = perform(
            collection,
            pool,
            control,
            lambda run: run.look_at(scopes, steps),
            log_as=("accept", scopes[0]),
        )
    if summary.unrecorded and not any(summary.counts.values()):
        raise UsageError(f"{os.fsdecode(given[0])} has no record; `premisagent scan` makes one")
    return summary
