"""Tell which recorded files are due for inspection."""

import time
from functools import cache

from premisagent.examine.inspect.clamd import Clamd
from premisagent.examine.inspect.no_verdict import RetryError
from premisagent.examine.inspect.validators import validators_for
from premisagent.model.errors import PremisAgentError
from premisagent.model.inspection import Family, Tools, tool_key
from premisagent.model.problems.causes import Cause
from premisagent.model.record import PREMISAGENT, Agent
from premisagent.model.times import CLOCK_SLACK
from premisagent.store.catalog.entry import Entry


class Due:
    """Tells by its row whether some tool has yet to judge a file."""

    def __init__(self, tools: Tools, again: bool, older_than: float | None) -> None:
        self._tools, self._again, self._now = tools, again, time.time()
        self._before = float("inf") if older_than is None else self._now - older_than
        self._clamd = [_clamd(tools)] if tools.clamd else []
        self._keys = cache(self._keys_for)

    def __call__(self, entry: Entry) -> bool:
        if not entry.inspected_as:
            return True
        if self._before < entry.inspected_at <= self._now + CLOCK_SLACK:
            return False
        return self._again or not self._keys(entry.inspected_as) <= set(entry.judged_by.split())

    def _keys_for(self, inspected_as: str) -> set[str]:
        family, _, puids = inspected_as.partition(": ")
        validators = validators_for(Family(family), puids.split(), self._tools.inspectors)
        agents = [each.agent for each in validators] or [PREMISAGENT]
        return set(map(tool_key, agents + self._clamd))


class _NoClamdError(PremisAgentError):
    cause = Cause.NO_VIRUS_SCANNER


def _clamd(tools: Tools) -> Agent:
    """Return clamd's agent now, or a wrong socket would put a failed check into every record."""
    try:
        return Clamd(tools.clamd or "", tools.time_limit).agent()
    except RetryError as error:
        raise _NoClamdError(f"{error}; start it, or name its LocalSocket") from None
