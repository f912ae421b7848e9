"""List findings by kind, each kind with the commands that settle it."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from premisagent.cli.output.terminal import say
from premisagent.model.bucket_paths import is_bucket
from premisagent.model.corrupt_or_changed import CONTRADICTION
from premisagent.model.inspection import FaultKind
from premisagent.model.states import PROBLEMS, Finding, State
from premisagent.reports.html.wording import quoted

_MOST_LISTED = {state: 200 if state in PROBLEMS else 10 for state in State}
# The gravest come last, where a terminal still shows them.
_ORDER = (
    *(State.SKIPPED, State.MOVED, State.UNSTABLE, State.UNREADABLE),
    *(State.BAD_RECORD, State.CHANGED, State.MISSING, State.CORRUPT),
)
_DIGESTS = re.compile(r" is ([0-9a-f]{17,}), recorded ([0-9a-f]{17,})")
_DIGITS_SHOWN = 12
_ABOUT_A_SIGNATURE = re.compile(r"has no signature|signed only by|signature does not fit")


def list_findings(findings: Iterable[Finding], root: str, flags: Mapping[str, Any]) -> None:
    by_state: dict[State, list[Finding]] = {state: [] for state in _ORDER}
    for finding in findings:
        by_state[finding.state].append(finding)
    for state, found in by_state.items():
        for finding in found[: _MOST_LISTED[state]]:
            say(f"{state:<10}  {finding.path}: {with_short_digests(finding.detail)}")
        if (more := len(found) - _MOST_LISTED[state]) > 0:
            say(f"{state:<10}  and {more:,} more; --json lists them all")
        # What a dry run found is not on record, so no command could settle it yet.
        if found and not flags.get("dry_run"):
            for words, command, path, *rest in _steps(state, found, is_bucket(root)):
                where = os.path.join(root, path).rstrip("/") or "/"
                say(f"  {words}: {command_line(flags, command, where, *rest)}")


def say_steps_for_faults(
    kind: str, paths: Sequence[str], root: str, flags: Mapping[str, Any]
) -> None:
    """These are settled file by file, so the commands are for the first."""
    if not paths or flags.get("dry_run"):
        return
    it, where = "one" if paths[1:] else "it", os.path.join(root, paths[0])
    accept, forget = (
        command_line(flags, c, where, "--reason", "WHY") for c in ("accept", "forget")
    )
    if kind == FaultKind.INFECTED:
        say(f"  Once you have removed {it}: {forget}")
        say(f"  To keep {it} all the same: {accept}")
    else:
        say(f"  Once you have replaced {it} with a sound copy: {accept}")


def with_short_digests(detail: str) -> str:
    """Cut two digests that differ to their starts, but never so far that they look the same."""

    def shortened(both: re.Match[str]) -> str:
        differing = (n for n, (a, b) in enumerate(zip(*both.groups(), strict=False), 1) if a != b)
        length = max(_DIGITS_SHOWN, next(differing, 0))
        found, recorded = (each[:length] + "…" * (len(each) > length) for each in both.groups())
        return f" is {found}, recorded {recorded}"

    return _DIGESTS.sub(shortened, detail)


def command_line(flags: Mapping[str, Any], *words: str) -> str:
    """Return a command that can be pasted anywhere, with the flags that found the collection."""
    line = ["premisagent", *words]
    for name in ("config", "sidecar_dir", "state_dir"):
        if flags.get(name):
            line += [f"--{name.replace('_', '-')}", os.path.abspath(flags[name])]
    return " ".join(map(quoted, line))


def _steps(state: State, found: Sequence[Finding], in_bucket: bool) -> Iterator[tuple[str, ...]]:
    """Yield the words for each step, its command, the path below the root, and more flags."""
    where, is_one = _holding(found), len(found) == 1
    it, was = ("it", "it was") if is_one else ("them", "they were")
    replica, why = ("--from", "REPLICA"), ("--reason", "WHY")
    restore: tuple[str, ...] = (f"To restore {it} from a copy", "repair", where, *replica)
    undo: tuple[str, ...] = (
        f"To undo {'it' if is_one else 'one'}",
        "repair",
        found[0].path,
        *replica,
    )
    if in_bucket:  # which `repair` does not write to; a scan reads just what was uploaded
        restore = undo = f"Once you have uploaded {it} from a good copy", "scan", where
    match state:
        case State.CORRUPT:
            disputed = [each for each in found if CONTRADICTION in each.detail]
            if len(disputed) < len(found):
                yield restore
            if disputed:
                words = "Where digests disagree, put the right bytes in place, then"
                yield words, "accept", disputed[0].path, "--force", *why
        case State.MISSING:
            yield restore
            yield f"If {was} removed on purpose", "forget", where, *why
        case State.CHANGED:
            yield f"If {'that was' if is_one else 'all were'} meant", "accept", where, *why
            yield undo
        case State.BAD_RECORD:
            unsigned = [each for each in found if _ABOUT_A_SIGNATURE.search(each.detail)]
            if unsigned:
                yield "To sign what you trust", "sign", _holding(unsigned), "--key", "KEY"
            if len(unsigned) < len(found):
                words = "To use the catalog's copy, if it has one"
                yield words, "reindex", where, "--prefer", "catalog"
        case State.UNREADABLE:
            yield f"Once {'it' if is_one else 'they'} can be read", "scan", where
        case State.UNSTABLE:
            yield "Once the writing has ended", "scan", where


def _holding(found: Sequence[Finding]) -> str:
    """Return the one file, or the narrowest folder that has them all."""
    return os.path.commonpath([each.path for each in found])
