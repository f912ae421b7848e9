"""Check that recorded files are sound in themselves: valid, and free of viruses."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from premisagent.commands.open_collection import pool_for, recorded
from premisagent.commands.perform import ExclusiveCommand
from premisagent.examine.inspect.answers import RetryError
from premisagent.examine.inspect.clamd import Clamd
from premisagent.examine.inspect.validators import validators_for
from premisagent.model import paths
from premisagent.model.errors import PremisAgentError
from premisagent.model.file_filter import FileFilter
from premisagent.model.inspection import Family, Tools, Validity, tool_key
from premisagent.model.problems.causes import Cause
from premisagent.model.record import PREMISAGENT, Agent
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.model.states import Summary
from premisagent.model.times import CLOCK_SLACK
from premisagent.pipeline.control import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.select.inspections import Inspect
from premisagent.pipeline.select.read_order_and_limits import Limits
from premisagent.pipeline.steps import Steps
from premisagent.reports.standings import Standings
from premisagent.store.catalog.catalog import Catalog
from premisagent.store.catalog.entry import Entry
from premisagent.store.locate.find_collection import PathLike

_NOT_YET = "it has not been inspected yet; run this again"


@dataclass(frozen=True, slots=True)
class FileVerdict:
    path: str
    verdict: Validity
    tool: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class InspectSummary(Summary):
    verdicts: Mapping[Validity, int]
    """Of all files in the path that are as recorded, whichever run inspected them."""
    inspections: tuple[FileVerdict, ...]
    """The files that are not valid."""


def inspect(
    path: PathLike,
    options: Options,
    control: Control,
    *,
    again: bool = False,
    older_than: float | None = None,
) -> InspectSummary:
    """Inspect the files that are due. The options' own `older_than` is about fixity checks."""
    collection, scopes = recorded([path], options)
    tools = options.inspection_tools
    steps = Steps(
        describe=Describe.NOTHING,
        checks=Checks(where=_Due(tools, again, older_than)),
        limits=Limits(max_time=options.max_time, max_bytes=options.max_bytes),
        inspect=Inspect(tools, recorded_files=True, again=again),
    )
    verdicts, listed = dict.fromkeys(Validity, 0), list[FileVerdict]()

    def work(run: Run) -> None:
        run.look_at(scopes, steps)
        listed[:] = _count(run.catalog, scopes[0], verdicts, all_reached=not run.tally.not_reached)

    def finish(summary: Summary) -> Summary:
        failed = bool(verdicts[Validity.INVALID] or verdicts[Validity.INFECTED])
        return replace(summary, failed_validation=failed)

    command = ExclusiveCommand("inspect", collection, scopes, options, control)
    with pool_for(options, options.rate) as pool:
        summary = command.perform(work, pool, finish=finish, with_verdict=True)
    return InspectSummary(**vars(summary), verdicts=verdicts, inspections=tuple(listed))


class _Due:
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


def _count(
    catalog: Catalog, scope: bytes, verdicts: dict[Validity, int], *, all_reached: bool
) -> list[FileVerdict]:
    """Count the files that are as recorded and all infected ones, and return those not valid."""
    verdicts.update(dict.fromkeys(Validity, 0))
    listed = []
    with catalog.snapshot():
        for file in Standings(catalog, scope).files(FileFilter()):
            is_as_recorded = file.state in (ListedState.OK, ListedState.UNCHECKED)
            is_in_view = is_as_recorded or file.standing.viruses
            if file.entry and is_in_view and (file.entry.validity or all_reached):
                word, detail = file.verdict
                verdicts[validity := Validity(word or Validity.UNCHECKED)] += 1
                if validity is not Validity.VALID:
                    detail = detail or file.entry.validity_detail or _NOT_YET
                    path = paths.as_text(file.path)
                    listed.append(FileVerdict(path, validity, file.entry.validity_tool, detail))
    return listed
