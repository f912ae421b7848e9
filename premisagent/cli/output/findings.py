"""List findings by kind, each kind with the commands that settle it."""

from collections.abc import Sequence

from premisagent.cli.output.terminal import say, say_some
from premisagent.model.notes import with_short_digests
from premisagent.model.problems.cures import CommandLines
from premisagent.model.states import PROBLEMS, Finding, by_cause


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
