"""List findings by kind, each kind with the commands that settle it."""

import re
from collections.abc import Sequence

from premisagent.cli.output.terminal import say, say_some
from premisagent.model.problems.cures import CommandLines
from premisagent.model.states import PROBLEMS, Finding, by_cause

# The gravest come last, where a terminal still shows them.
_DIGESTS = re.compile(r" is ([0-9a-f]{17,}), recorded ([0-9a-f]{17,})")
_DIGITS_SHOWN = 12


def list_findings(findings: Sequence[Finding], commands: CommandLines | None) -> None:
    """Print each cause's findings and cures. The gravest come last, and so stay in sight."""
    for cause, found in reversed(by_cause(findings).items()):
        most = 200 if found[0].state in PROBLEMS else 10
        lines = [f"{each.path}: {with_short_digests(each.detail)}" for each in found[:most]]
        say_some(found[0].state, lines, most, len(found))
        say_cures(cause, [each.path for each in found], commands)


def say_cures(cause: str, paths: Sequence[str], commands: CommandLines | None) -> None:
    for words, command in commands.cures(cause, paths) if commands and paths else ():
        say(f"  {words}: {command}")


def with_short_digests(detail: str) -> str:
    """Cut two digests that differ to their starts, but never so far that they look the same."""

    def shortened(both: re.Match[str]) -> str:
        differing = (n for n, (a, b) in enumerate(zip(*both.groups(), strict=False), 1) if a != b)
        length = max(_DIGITS_SHOWN, next(differing, 0))
        found, recorded = (each[:length] + "…" * (len(each) > length) for each in both.groups())
        return f" is {found}, recorded {recorded}"

    return _DIGESTS.sub(shortened, detail)
