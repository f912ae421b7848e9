"""End a run whose storage has gone, which would otherwise wait and retry for each file in turn."""

from collections.abc import Iterable, Iterator

from premisagent.model.facts import Unread
from premisagent.model.paths import as_text
from premisagent.model.problems.causes import Cause, Problem
from premisagent.pipeline.quick_check import ToMatch
from premisagent.pipeline.stage_values import Examined, QuicklyChecked

MOST_IN_A_ROW = 20


class Outage:
    def __init__(self, root: bytes) -> None:
        self._root, self._in_a_row = root, 0
        self.failure: Problem | None = None

    def watch(
        self, items: Iterable[QuicklyChecked | ToMatch]
    ) -> Iterator[QuicklyChecked | ToMatch]:
        for item in items:
            if isinstance(item, QuicklyChecked | Examined):
                result = item.result
                if not (isinstance(result, Unread) and result.is_outage):
                    self._in_a_row = 0
                elif (in_a_row := self._in_a_row + 1) < MOST_IN_A_ROW:
                    self._in_a_row = in_a_row
                else:
                    where = as_text(self._root)
                    detail = f"storage offline: nothing can be read in {where}: {result.detail}"
                    self.failure = Problem(Cause.OFFLINE, None, detail)
            yield item
