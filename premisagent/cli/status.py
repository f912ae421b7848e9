"""`premisagent status`."""

import os
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from premisagent.cli import options
from premisagent.cli.output import summaries
from premisagent.cli.output.findings import list_findings
from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.errors import PremisAgentError
from premisagent.model.problems.causes import causes_in_json
from premisagent.model.quantities import counted, duration_in_words, size_in_words
from premisagent.model.settings import Options
from premisagent.model.standing import COUNTED_APART, ListedState
from premisagent.model.states import in_words, worst
from premisagent.model.times import SECOND, instant

if TYPE_CHECKING:
    from premisagent.commands.status import Status


@options.command("status", "/srv/archive --stale-after 120d")
@options.path
@options.stale_after
@options.locating
@options.json_or_quiet
def status_command(path: str | None, **flags: Any) -> int:
    """Show totals, open problems and the last runs.

    It answers from the catalog, and reads no file.
    """
    targets = options.targets([] if path is None else [path], flags)
    return worst([_status(target, settings, flags) for target, settings in targets])


def _status(path: str, settings: Options, flags: dict[str, Any]) -> int:
    from premisagent.commands.status import status

    try:
        found = status(path, settings)
    except PremisAgentError as failure:
        complain(str(failure))
        if flags["as_json"] and failure.exit_code == 3:
            summaries.say_failure(path, failure)
        return failure.exit_code
    verdict = found.verdict
    errors = list(map(verdict.commands.one_line, verdict.doubts))
    for error in errors:
        complain(error)
    if flags["as_json"]:
        say_json(_as_document(found) | {"errors": errors})
    elif flags["quiet"]:
        list_findings(verdict.findings, verdict.commands)
    else:
        _tell(found)
    return verdict.exit_code


def _time(seconds: float | None) -> str | None:
    return instant(int(seconds * SECOND)) if seconds else None


def _as_document(found: "Status") -> dict[str, Any]:
    verdict, counts = found.verdict, found.verdict.counts
    return causes_in_json(verdict.doubts) | {
        "root": verdict.commands.root,
        "scopes": [os.fsdecode(verdict.standings.scope)],
        "counts": verdict.states,
        **{state.value: counts.of(fixity=state) for state in COUNTED_APART},
        "findings": list(map(asdict, verdict.findings)),
        "open_problems": verdict.open_problems,
        "files": verdict.files,
        "bytes": counts.size,
        "formats": list(map(asdict, found.formats)),
        "oldest_check": _time(verdict.oldest_check),
        "oldest_path": verdict.oldest_path,
        "runs": [
            asdict(r) | {"started": _time(r.started), "ended": _time(r.ended)} for r in found.runs
        ],
        "fault_counts": counts.faults,
        "faulty_files": list(map(asdict, verdict.faults)),
        "exit_code": verdict.exit_code,
    }


def _clock(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))


def _tell(found: "Status") -> None:
    verdict, counts, commands = found.verdict, found.verdict.counts, found.verdict.commands
    scope = os.fsdecode(verdict.standings.scope)
    total = f"{counted(verdict.files, 'file')}, {size_in_words(counts.size)}"
    states = {ListedState.OK: 0} | counts.files_by_state | {ListedState.UNRECORDED: 0}
    closed = f"; {counted(counts.closed_folders, 'folder')} cannot be read"
    closed *= bool(counts.closed_folders)
    say(f"{commands.whole(scope)}: {total}; {in_words(states)}{closed}.")
    unrecorded = counts.of(fixity=ListedState.UNRECORDED)
    summaries.say_unrecorded("Without a record yet", unrecorded, commands, [scope])
    if verdict.oldest_check:
        ago = duration_in_words(round(time.time() - verdict.oldest_check))
        say(f"Oldest check: {_clock(verdict.oldest_check)}, {ago} ago ({verdict.oldest_path}).")
    elif verdict.oldest_path:
        say(f"No check counts for {verdict.oldest_path}.")
    summaries.list_formats(found.formats)
    if found.runs:
        say("Last runs:")
    for run in found.runs:
        words = run.counts_in_words
        result = f"{words}; exit {run.exit_code}" if run.ended else "running, or it was killed"
        say(f"  {_clock(run.started)}  {f'{run.command} {run.path}'.strip()}: {result}")
    summaries.say_fault_counts(counts.faults)
    summaries.list_faults(verdict.faults, commands, counts.faults)
    if verdict.open_problems:
        say(f"Open problems: {verdict.open_problems:,}.")
    else:
        say(
            "Not all is known to be well; see the errors."
            if verdict.doubts
            else "No open problems."
        )
    list_findings(verdict.findings, commands)
