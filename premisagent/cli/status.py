"""`premisagent status`."""

import time
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, cast

import click

from premisagent.cli import options
from premisagent.cli.output import summaries
from premisagent.cli.output.findings import list_findings
from premisagent.cli.output.terminal import complain, say, say_json
from premisagent.model.errors import PremisAgentError
from premisagent.model.problems.causes import causes_in_json
from premisagent.model.quantities import counted, duration_in_words, size_in_words
from premisagent.model.settings import Options
from premisagent.model.standing import ListedState
from premisagent.model.states import in_words, worst
from premisagent.model.times import SECOND, instant

if TYPE_CHECKING:
    from premisagent.reports.status import Status


@click.command(
    "status", epilog="\b\nExample:\n  premisagent status /srv/archive --stale-after 120d"
)
@options.path
@options.stale_after
@options.locating
@options.as_json
@options.quiet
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
    for error in found.errors:
        complain(error)
    if flags["as_json"]:
        say_json(_as_document(found))
    elif flags["quiet"]:
        list_findings(found.findings, found.verdict.commands)
    else:
        _tell(found)
    return found.exit_code


def _time(seconds: float | None) -> str | None:
    return instant(int(seconds * SECOND)) if seconds else None


def _as_document(found: "Status") -> dict[str, Any]:
    document = asdict(replace(found, verdict=cast(Any, None)))
    document |= causes_in_json(found.error_causes)
    del document["verdict"]
    document["oldest_check"] = _time(found.oldest_check)
    for run in document["runs"]:
        run.update(started=_time(run["started"]), ended=_time(run["ended"]))
    return document


def _clock(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(seconds))


def _tell(found: "Status") -> None:
    total = f"{counted(found.files, 'file')}, {size_in_words(found.bytes)}"
    counts, commands = found.verdict.counts, found.verdict.commands
    states = {ListedState.OK: 0} | counts.files_by_state | {ListedState.UNRECORDED: 0}
    closed = f"; {counted(counts.closed_folders, 'folder')} cannot be read"
    closed *= bool(counts.closed_folders)
    say(f"{summaries.covered(found)}: {total}; {in_words(states)}{closed}.")
    summaries.say_unrecorded("Without a record yet", found.unrecorded, commands, found.scopes)
    if found.oldest_check:
        ago = duration_in_words(round(time.time() - found.oldest_check))
        say(f"Oldest check: {_clock(found.oldest_check)}, {ago} ago ({found.oldest_path}).")
    elif found.oldest_path:
        say(f"No check counts for {found.oldest_path}.")
    summaries.list_formats(found.formats)
    if found.runs:
        say("Last runs:")
    for run in found.runs:
        words = run.counts_in_words
        result = f"{words}; exit {run.exit_code}" if run.ended else "running, or it was killed"
        say(f"  {_clock(run.started)}  {f'{run.command} {run.path}'.strip()}: {result}")
    summaries.say_fault_counts(found)
    summaries.list_faults(found.faulty_files, commands, found.fault_counts)
    if found.open_problems:
        say(f"Open problems: {found.open_problems:,}.")
    else:
        say("Not all is known to be well; see the errors." if found.errors else "No open problems.")
    list_findings(found.findings, commands)
