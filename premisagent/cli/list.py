"""`premisagent list`."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from premisagent.cli import options
from premisagent.cli.output.terminal import complain, say
from premisagent.model.quantities import counted, size_in_words
from premisagent.model.standing import ListedState
from premisagent.model.states import in_words

if TYPE_CHECKING:
    from premisagent.reports.list_and_count import ListedFile

_ROW = "{:<10}  {:>9}  {:<10}  {:<10}  {:<10}  {}"


@options.command(
    "list",
    "/srv/archive --state corrupt --state missing",
    "/srv/archive --name '*.tif' --verdict invalid --json",
)
@options.path
@options.filtering
@options.stale_after
@options.locating
@click.option("--json", "as_json", is_flag=True, help="Print one object a line.")
def list_command(path: str | None, **flags: Any) -> int:
    """List files, with their states and formats.

    A file has to match each kind of filter; a filter that is repeated takes any of its values.
    It answers from the catalog, reads no file, and exits 0 whatever the states are.
    """
    from premisagent.commands.open_collection import require_known
    from premisagent.commands.status import open_for_reading
    from premisagent.reports.listing_fields import fields_of

    wanted = options.filter_from(flags)
    targets = options.targets([] if path is None else [path], flags)
    for target, settings in targets:
        with open_for_reading(target, settings) as opened:
            require_known(opened.collection, opened.scope)
            verdict = opened.verdict()
            root, files = verdict.commands.root, verdict.standings.files(wanted)
            if flags["as_json"]:
                for file in files:
                    print(json.dumps(fields_of(file) | {"root": root}))
            else:
                if len(targets) > 1:
                    say(f"{root}:")
                _print_table(files)
            sys.stdout.flush()
            for doubt in verdict.doubts:
                complain(verdict.commands.one_line(doubt), "warning")
    return 0


def _print_table(files: Iterator["ListedFile"]) -> None:
    counts, size = Counter[ListedState](), 0
    for file in files:
        if not counts:
            say(_ROW.format("STATE", "SIZE", "PUID", "VERDICT", "CHECKED", "PATH"))
        counts[file.state] += 1
        size += (file.entry and file.entry.size) or 0
        say(_row(file))
    states = in_words({state: counts[state] for state in ListedState})
    total = f"{counted(counts.total(), 'file')}, {size_in_words(size)}: {states}."
    sys.stdout.flush()
    print(total if counts else "No file matches.", file=sys.stderr)


def _row(file: "ListedFile") -> str:
    entry, checked = file.entry, file.checked_at
    return _ROW.format(
        file.state,
        size_in_words(entry.size) if entry and entry.size is not None else "-",
        (entry and entry.puid) or "-",
        file.faults[0].kind if file.faults else file.verdict[0] or "-",
        time.strftime("%Y-%m-%d", time.localtime(checked)) if checked else "-",
        os.fsdecode(file.path or b"."),
    )
