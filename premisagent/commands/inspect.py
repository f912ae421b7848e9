"""Check that recorded files are sound in themselves: valid, and free of viruses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from premisagent.commands.logged_run import ExclusiveCommand
from premisagent.commands.open_collection import pool_for, recorded
from premisagent.model import paths
from premisagent.model.file_filter import FileFilter
from premisagent.model.inspection import Validity
from premisagent.model.problems.causes import Cause
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.model.states import Summary
from premisagent.pipeline.progress_and_stop import Control
from premisagent.pipeline.requirements import Checks, Describe
from premisagent.pipeline.run import Run
from premisagent.pipeline.select.due_for_inspection import Due
from premisagent.pipeline.select.inspection_request import Inspect
from premisagent.pipeline.select.read_order_and_limits import Limits
from premisagent.pipeline.steps import Steps
from premisagent.reports.list_and_count import Standings
from premisagent.store.catalog.catalog import Catalog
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
        checks=Checks(where=Due(tools, again, older_than)),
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


def _count(
    catalog: Catalog, scope: bytes, verdicts: dict[Validity, int], *, all_reached: bool
) -> list[FileVerdict]:
    """Count the files that are as recorded and all infected ones, and return those not valid."""
    verdicts.update(dict.fromkeys(Validity, 0))
    listed = []
    with catalog.snapshot():
        for file in Standings(catalog, scope).files(FileFilter()):
            is_as_recorded = file.cause in (ListedState.OK, ListedState.UNCHECKED, Cause.UNTRUSTED)
            is_in_view = is_as_recorded or file.standing.viruses
            if file.entry and is_in_view and (file.entry.validity or all_reached):
                word, detail = file.verdict
                verdicts[validity := Validity(word or Validity.UNCHECKED)] += 1
                if validity is not Validity.VALID:
                    detail = detail or file.entry.validity_detail or _NOT_YET
                    path = paths.as_text(file.path)
                    listed.append(FileVerdict(path, validity, file.entry.validity_tool, detail))
    return listed
