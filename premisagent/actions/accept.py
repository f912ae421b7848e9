"""Record that a change to a file was meant."""

import os
from collections.abc import Sequence

from premisagent.actions import session
from premisagent.actions.plan import Control, Plan
from premisagent.model.errors import UsageError
from premisagent.model.lifecycle import Approval
from premisagent.model.settings import Options
from premisagent.model.states import Summary
from premisagent.store.locating import PathLike


def accept(
    given: Sequence[PathLike], options: Options, control: Control, approval: Approval
) -> Summary:
    """Accept each named file, and each changed file below a named folder."""
    collection, scopes = session.recorded(given, options)
    plan = Plan(describes=False, on_change=approval)
    with session.exclusively(collection, "accept"), session.pool_for(options) as pool:
        summary = session.perform(collection, scopes, pool, plan, control, "accept")
    if summary.unrecorded and not any(summary.counts.values()):
        raise UsageError(f"{os.fsdecode(given[0])} has no record; `premisagent scan` makes one")
    return summary
