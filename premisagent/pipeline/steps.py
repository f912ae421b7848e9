"""What a command puts into the pipeline. `run.py` hands each part to the stages that use it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from premisagent.model.lifecycle import Approval, Supplied
from premisagent.pipeline.progress_and_stop import Gate, OpenGate
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.select.inspection_request import Inspect
from premisagent.pipeline.select.read_order_and_limits import Limits
from premisagent.pipeline.stage_values import Decision, Outcome, Unrecorded
from premisagent.store.records.lookup import Lookup


@dataclass(frozen=True, kw_only=True)
class Steps:
    """The defaults make a scan."""

    describe: Describe = Describe.NEW_FILES
    checks: Checks | None = None
    """Which files to read although their stat is unchanged."""
    limits: Limits = field(default_factory=Limits)
    skip_offline: bool = False
    gate: Gate = field(default_factory=OpenGate)
    claims: Callable[[bytes], Sequence[Supplied]] | None = None
    """The digests that a delivery gives for a path. Without one, those of the bag it is in."""
    after_lookup: Sequence[Callable[[Lookup], Lookup]] = ()
    on_change: Approval | None = None
    on_unrecorded: Callable[[bytes], Outcome] = Unrecorded
    inspect: Inspect | None = None
    after_decision: Sequence[Callable[[Decision], Decision]] = ()
