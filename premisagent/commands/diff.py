"""Compare a collection with its replica."""

from contextlib import ExitStack
from dataclasses import replace

from premisagent.commands.status import open_for_reading
from premisagent.model import paths
from premisagent.model.file_filter import FileFilter
from premisagent.model.problems.causes import Problem, failed
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.model.states import INCOMPLETE, INTEGRITY, worst
from premisagent.reports.diff import Damage, Differences, compare
from premisagent.reports.file_with_record import with_records
from premisagent.store.locate.find_collection import no_record

_MOST_NAMED = 200
Gaps = dict[str, Problem]
"""Each in words, and as a value."""


def diff(a: tuple[str, Options], b: tuple[str, Options]) -> tuple[Differences, Gaps, int]:
    """Return the differences, why equal records may not mean equal files, and an exit code."""
    sides, gaps, codes, damaged, unrecorded = [], Gaps(), [], [], 0
    with ExitStack() as stack:
        for side, (path, options) in {"a": a, "b": b}.items():
            opened = stack.enter_context(open_for_reading(path, options))
            verdict, scope = opened.verdict(), opened.scope
            if not verdict.files:
                raise no_record(opened.collection, scope)
            codes.append(verdict.exit_code)
            unrecorded += verdict.counts.of(fixity=ListedState.UNRECORDED)
            gaps |= {f"{path}: {verdict.commands.one_line(each)}": each for each in verdict.doubts}
            for each in [f for f in verdict.findings if f.state in INCOMPLETE][:_MOST_NAMED]:
                said = f"{path}: {each.path} is {each.state}: {each.detail}"
                gaps[said] = Problem(each.cause, each.path, each.detail)
            damaged += [
                Damage(side, _below(scope, each.path), each.state)
                for each in verdict.findings
                if each.state in INTEGRITY
            ]
            files = verdict.standings.files(FileFilter())
            sides.append((with_records(opened, files), scope))
        found = replace(compare(*sides[0], *sides[1]), damaged=damaged, unrecorded=unrecorded)
    if found.incomparable:
        said = "some records have no algorithm in common; `scan --algorithm` adds one"
        gaps[said] = failed(said)
    return found, gaps, worst([int(found.differ), 3 * bool(gaps), *codes])


def _below(scope: bytes, path: str) -> str:
    whole = paths.as_bytes(path)
    return paths.as_text(paths.relative(whole, scope) or paths.split(whole)[1])
