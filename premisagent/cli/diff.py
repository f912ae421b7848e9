"""`premisagent diff`."""

from dataclasses import asdict
from typing import Any

import click

from premisagent.cli import options
from premisagent.cli.output.summaries import report_gaps
from premisagent.cli.output.terminal import say, say_json, say_some
from premisagent.model.problems.causes import causes_in_json
from premisagent.model.quantities import counted
from premisagent.storage.choose_storage import real_name


@options.command("diff", "/srv/archive /mnt/replica")
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@options.stale_after
@options.locating
@options.path_flag("--other-sidecar-dir", what="DIR", help="B's --sidecar-dir.")
@options.path_flag("--other-state-dir", what="DIR", help="B's --state-dir.")
@options.json_or_quiet
def diff_command(a: str, b: str, **flags: Any) -> int:
    """Compare two collections by their recorded digests.

    Exits 1 if they differ. No file is read, so scan or verify both first.
    """
    from premisagent.commands.diff import diff

    other = flags | {
        "sidecar_dir": flags["other_sidecar_dir"],
        "state_dir": flags["other_state_dir"],
    }
    found, gaps, code = diff(
        (a, options.options_from(flags, a)), (b, options.options_from(other, b))
    )
    report_gaps(list(gaps))
    if flags["as_json"]:
        roots = {"a": real_name(a), "b": real_name(b)}
        errors = {"errors": list(gaps)} | causes_in_json(gaps.values())
        say_json(roots | asdict(found) | errors | {"exit_code": code})
        return code
    lists = {
        "only in A": found.only_a,
        "only in B": found.only_b,
        "different": found.different,
        "moved": [f"{each.a} is {each.b} in B" for each in found.moved],
        "damaged": [
            f"{each.path} is {each.state} in {each.side.upper()}" for each in found.damaged
        ],
        "no digest in common": found.incomparable,
    }
    for label, lines in lists.items():
        say_some(label, lines)
    if found.differ or not flags["quiet"]:
        verdict = "They are not shown to be the same" if code else "Their records agree"
        verdict = "They differ" if found.differ else verdict
        say(f"{verdict}; {counted(found.same, 'file')} with the same digests at the same path.")
    if found.unrecorded and not flags["quiet"]:
        say(f"Without a record yet, and so not compared: {counted(found.unrecorded, 'file')}.")
    if found.excluded and not flags["quiet"]:
        say(f"Excluded from checks, and so not compared: {counted(found.excluded, 'file')}.")
    return code
