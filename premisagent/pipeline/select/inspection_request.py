"""Say what a worker is to inspect a file with, once it has read it."""

from dataclasses import dataclass

from premisagent.model.inspection import InspectionRequest, Tools
from premisagent.model.inspection_events import identity_of, judged_by
from premisagent.model.record import Record


@dataclass(frozen=True)
class Inspect:
    tools: Tools
    recorded_files: bool = False
    """If not, only what the run describes for the first time."""
    again: bool = False

    def request(self, record: Record | None, *, may_be_new: bool) -> InspectionRequest | None:
        if not self.recorded_files:
            return InspectionRequest(self.tools) if may_be_new else None
        if record is None:
            return None
        done = frozenset() if self.again else judged_by(record.file)
        return InspectionRequest(self.tools, identity_of(record.file), done)
